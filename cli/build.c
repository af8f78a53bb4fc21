// SPDX-License-Identifier: MIT
/* hvsan build */
#include <errno.h>
#include <unistd.h>

#include "cli/commands.h"
#include "launch/cache/lock.h"
#include "launch/kernel/needs.h"
#include "launch/modules/kbuild.h"
#include "launch/user/messages.h"
#include "launch/user/stop.h"

static int build_modules(const struct kernel *kernel, const char *dir,
			 const struct build_options *options, struct error *err)
{
	struct string_list modules = { 0 };
	int lock = lock_folder(dir, err), ret;

	if (lock < 0)
		return lock;
	progress_clear();
	ret = kbuild_run(kernel, dir, options, true, &modules, err);
	close(lock);
	for (size_t i = 0; i < modules.count; i++)
		say("built %s for kernel %s", modules.items[i], kernel->release);
	string_list_free(&modules);
	return ret;
}

int command_build(const struct command_line *line, struct error *err)
{
	const struct run_spec *spec = &line->run;
	const char *dir = line->folders.count ? line->folders.items[0] : NULL;
	bool has_command = spec->command.count;
	struct kernel kernel;
	int ret;

	/* A folder whose name starts with a dash comes after "--" too. */
	if (!dir && spec->command.count == 1 && is_kbuild_folder(spec->command.items[0])) {
		dir = spec->command.items[0];
		has_command = false;
	}
	if (line->folders.count > 1 || (!dir && !has_command))
		return fail(
			err, -EINVAL,
			"give one folder to build: hvsan build [--kernel K] DIR; or a build of your own, after --");
	ret = kernel_find(&kernel, spec->target, spec->system, spec->kernel, err)
		      ?: kernel_need_headers(&kernel, err);
	if (!ret)
		ret = stop_hold_signals(err);
	if (ret)
		return ret;
	if (has_command)
		return kbuild_run_command(&kernel, dir ?: ".", &spec->build, &spec->command, err);
	return build_modules(&kernel, dir, &spec->build, err);
}
