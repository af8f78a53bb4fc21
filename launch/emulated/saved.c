// SPDX-License-Identifier: MIT
#include "launch/emulated/saved.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "launch/cache/cache.h"
#include "launch/emulated/model.h"
#include "launch/user/stop.h"

#define SAVED_FILE "state"
#define PATIENCE_MS 60000

static bool becomes_readable(int fd)
{
	struct pollfd fds[] = { { fd, POLLIN, 0 }, { stop_fd(), POLLIN, 0 } };

	return poll(fds, ARRAY_SIZE(fds), PATIENCE_MS) > 0 && !fds[1].revents;
}

static bool boot_and_save(const struct qemu *qemu)
{
	struct link_message message;
	struct text answers = { 0 };
	char bytes[4096];
	ssize_t count;
	bool is_saved;

	if (!becomes_readable(qemu->control_port) ||
	    read_exactly(qemu->control_port, &message, sizeof(message)) ||
	    send(qemu->monitor, QEMU_SAVE, strlen(QEMU_SAVE), MSG_NOSIGNAL) < 0)
		return false;
	while (becomes_readable(qemu->monitor) &&
	       (count = read(qemu->monitor, bytes, sizeof(bytes))) > 0)
		text_append(&answers, bytes, count);
	is_saved = strstr(text_str(&answers), "completed");
	text_free(&answers);
	return is_saved;
}

static int make(void *context, const char *dir, struct error *err)
{
	struct qemu_spec spec = *(const struct qemu_spec *)context;
	char path[PATH_MAX];
	struct qemu qemu;
	int ret;

	spec.saving = path_printf(path, "%s/" SAVED_FILE, dir);
	ret = qemu_start(&qemu, &spec, err);
	if (ret)
		return ret;
	ret = boot_and_save(&qemu) ? 0 : fail(err, -EIO, "QEMU did not save the emulated host");
	qemu_kill(&qemu);
	qemu_close(&qemu);
	return ret;
}

static int make_key(struct cache_key *key, const struct qemu_spec *spec, struct error *err)
{
	struct string_list argv = { 0 };
	char path[PATH_MAX];
	int ret = qemu_describe(spec, &argv, err);

	cache_key_init(key);
	for (size_t i = 0; i < argv.count; i++) {
		cache_key_add(key, argv.items[i]);
		if (argv.items[i][0] == '/')
			cache_key_add_identity(key, argv.items[i]);
	}
	string_list_free(&argv);
	return ret
		       ?: cache_key_add_file(
				  key, path_printf(path, "/proc/self/fd/%d", spec->initramfs_fd),
				  err);
}

/*
 * A device may have state that QEMU cannot save, and whoever asks for the console wants the
 * boot's.
 */
static bool has_to_boot(const struct emulated_job *job)
{
	return job->devices->arguments.count || job->console_fd >= 0 ||
	       (host_model(job->kernel->target)->loses_timers &&
		kernel_series(job->kernel->release) > NEWEST_PROVEN_HOST);
}

bool saved_host_get(const struct qemu_spec *spec, char path[PATH_MAX])
{
	struct cache_recipe recipe = { .kind = "host", .context = (void *)spec, .make = make };
	struct error ignored;
	char dir[PATH_MAX];

	if (has_to_boot(spec->job) || make_key(&recipe.key, spec, &ignored) ||
	    cache_get(&recipe, dir, &ignored))
		return false;
	path_printf(path, "%s/" SAVED_FILE, dir);
	return true;
}
