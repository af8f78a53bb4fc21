// SPDX-License-Identifier: MIT
/* Taking input after input from the agent. If this process dies, the VMM brings it back. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "guest-agent/init/fuzz/formats.h"
#include "guest-agent/init/fuzz/ways.h"

#define MAX_INPUT MIB
#define STATUS_TROUBLE 125

/* A command beside --ioctl or --mount prepares what is to be fuzzed. */
static int run_set_up(char *const *words, struct error *err)
{
	pid_t child;
	int status;

	if (!words[0])
		return 0;
	child = fork();
	if (!child)
		_exit(become_program(words));
	if (child < 0 || waitpid(child, &status, 0) != child || status)
		return fail(err, -EIO, "the command %s has failed", words[0]);
	return 0;
}

static int take_inputs(const struct way *way, struct error *err)
{
	static _Alignas(max_align_t) char input[MAX_INPUT];
	int fd = open(INPUT_DEVICE, O_RDONLY | O_CLOEXEC);
	ssize_t size;

	/* The program has taken them itself. */
	if (fd < 0 && errno == EBUSY)
		return 0;
	if (fd < 0)
		return fail_errno(err, "the agent gives no inputs: cannot open " INPUT_DEVICE);
	while ((size = read(fd, input, sizeof(input))) >= 0)
		way->run(input, size);
	return 0;
}

static int follow(const struct way *way, const char *target, char *const *words, struct error *err)
{
	int ret = way == &program_way ? 0 : run_set_up(words, err);

	return ret ?: way->prepare(target, words, err) ?: take_inputs(way, err);
}

int fuzz(const struct record *record, char *const *words)
{
	static const struct way *const ways[] = { &ioctl_way, &mount_way, &program_way,
						  &session_way };
	struct error err = { "init is of another version; reinstall hvsan" };

	for (size_t i = 0; i < ARRAY_SIZE(ways); i++) {
		if (!strcmp(ways[i]->name, record->first) &&
		    !follow(ways[i], record->second, words, &err))
			return 0;
	}
	dprintf(STDERR_FILENO, "hvsan: %s\n", err.text);
	return STATUS_TROUBLE;
}
