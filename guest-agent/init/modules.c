// SPDX-License-Identifier: MIT
/* Loading the modules that the plan names, and saying why one would not load. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "guest-agent/init/init.h"
#include "util/file.h"

#define LOG_RECORD_SIZE 8192
#define LOG_LEVEL_WARNING 4
#define MAX_QUOTED_LINES 3

/* Returns 0 or an errno. */
static int insert(const struct plan *plan, const struct record *module)
{
	const char *path = module->first + (module->first[0] == '/');
	int fd = openat(plan->initramfs, path, O_RDONLY | O_CLOEXEC);
	int cause = 0;

	if (fd < 0)
		return errno;
	if (syscall(SYS_finit_module, fd, module->second, 0) && errno != EEXIST)
		cause = errno;
	close(fd);
	/* The kernel has its own copy, and this one would only take up the guest's memory. */
	if (!plan_next(plan, PLAN_ROUNDS, NULL))
		unlinkat(plan->initramfs, path, 0);
	return cause;
}

/* An oops kills the task that loads the module: were that init, the kernel would panic. */
static int insert_in_child(const struct plan *plan, const struct record *module)
{
	pid_t child = fork();
	int status;

	if (!child) {
		prctl(PR_SET_NAME, "insmod");
		_exit(insert(plan, module));
	}
	if (child < 0 || waitpid(child, &status, 0) < 0)
		return errno;
	return WIFEXITED(status) ? WEXITSTATUS(status) : EOWNERDEAD;
}

static const char *explain(int cause)
{
	switch (cause) {
	case ENOENT:
		return "it needs a symbol that no loaded module has, or its init returned ENOENT";
	case ENOEXEC:
		return "it was not built for this kernel; rebuild it with hvsan build";
	case EKEYREJECTED:
	case ENOKEY:
		return "the kernel insists on a signature that it trusts";
	case EOWNERDEAD:
		return "the kernel oopsed while loading it";
	default:
		return strerror(cause);
	}
}

/* A record reads "level,sequence,time,flags;text\n". */
static void quote_warnings(int log, struct error *err)
{
	char record[LOG_RECORD_SIZE];
	int quoted = 0;
	ssize_t len;

	while (quoted < MAX_QUOTED_LINES && (len = read(log, record, sizeof(record) - 1)) > 0) {
		char *text;

		record[len] = '\0';
		text = strchr(record, ';');
		if (!text || strtol(record, NULL, 10) > LOG_LEVEL_WARNING || strstr(text, "taint"))
			continue;
		text[strcspn(text, "\n")] = '\0';
		error_format(err, "%s%s\"%s\"", err->text, quoted++ ? ", " : "; the kernel said ",
			     text + 1);
	}
}

static int load(const struct plan *plan, const struct record *module, const char *role,
		int (*inserter)(const struct plan *, const struct record *), struct error *err)
{
	int log = open("/dev/kmsg", O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	int cause;

	if (log >= 0)
		lseek(log, 0, SEEK_END);
	cause = inserter(plan, module);
	if (cause)
		error_format(err, "cannot load %s %s: %s", role, basename(module->first),
			     explain(cause));
	if (log >= 0) {
		if (cause)
			quote_warnings(log, err);
		close(log);
	}
	return -cause;
}

int load_drivers(const struct plan *plan, struct error *err)
{
	const struct record *driver = NULL;
	int ret = 0;

	while (!ret && (driver = plan_next(plan, PLAN_DRIVER, driver)))
		ret = load(plan, driver, "the driver", insert, err);
	return ret;
}

int load_agent(const struct plan *plan, struct error *err)
{
	const struct record *agent = plan_next(plan, PLAN_AGENT, NULL);

	return agent ? load(plan, agent, "the agent", insert_in_child, err) : 0;
}

/* The kernel would say so itself, but only after it has read and checked the whole file. */
static bool is_loaded(const struct record *module)
{
	const char *name = basename(module->first);
	char path[PATH_MAX];

	return !access(
		path_printf(path, "/sys/module/%.*s/initstate", (int)strcspn(name, "."), name),
		F_OK);
}

int load_modules(const struct plan *plan, struct error *err)
{
	int ret = 0;

	for (size_t i = 0; !ret && i < plan->nr_records; i++) {
		const struct record *record = &plan->records[i];

		if (!strcmp(record->keyword, PLAN_MODULE) && !is_loaded(record))
			ret = load(plan, record, "the module", insert_in_child, err);
		else if (!strcmp(record->keyword, PLAN_MODULE_OPTIONAL) && !is_loaded(record))
			insert_in_child(plan, record);
	}
	return ret;
}
