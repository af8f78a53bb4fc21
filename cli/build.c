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

int command_build(const struct command_line *line, struct error *err)
{
	const struct run_spec *spec = &line->run;
	struct string_list modules = { 0 };
	struct kernel kernel;
	int ret, lock;

	if (line->folders.count != 1)
		return fail(err, -EINVAL, "give one folder to build: hvsan build [--kernel K] DIR");
	ret = kernel_find(&kernel, spec->target, spec->system, spec->kernel, err)
		      ?: kernel_need_headers(&kernel, err);
	if (!ret)
		ret = stop_hold_signals(err);
	if (ret)
		return ret;

	lock = lock_folder(line->folders.items[0], err);
	if (lock < 0)
		return lock;
	progress_clear();
	ret = kbuild_run(&kernel, line->folders.items[0], spec->instrument, true, &modules, err);
	close(lock);
	for (size_t i = 0; i < modules.count; i++)
		say("built %s for kernel %s", modules.items[i], kernel.release);
	string_list_free(&modules);
	return ret;
}
