// SPDX-License-Identifier: MIT
/* hvsan emulate */
#include <errno.h>
#include <unistd.h>

#include "cli/commands.h"
#include "launch/emulated/image.h"
#include "launch/emulated/session.h"
#include "launch/exit_status.h"
#include "launch/kernel/needs.h"
#include "launch/user/stop.h"

static int find_host_kernel(struct kernel *kernel, const struct run_spec *spec, struct error *err)
{
	if (!spec->kernel)
		return emulated_find_kernel(kernel, spec->target, NULL, err);
	return kernel_find(kernel, spec->target, NULL, spec->kernel, err)
		       ?: kernel_need_image(kernel, err);
}

int command_emulate(const struct command_line *line, struct error *err)
{
	static const char *const shared_memory[] = { EMULATED_SHM, NULL };
	const struct run_spec *spec = &line->run;
	struct emulated_devices devices = { 0 };
	struct emulated_result result;
	struct kernel kernel;
	char cwd[PATH_MAX];
	struct emulated_job job = {
		.kernel = &kernel,
		.append = text_str(&spec->append),
		.cpus = spec->cpus,
		.memory = spec->memory,
		.tags = true,
		.console_fd = -1,
		.devices = &devices,
		.argv = string_list_items(&spec->command),
		.timeout = spec->timeout,
	};
	int ret;

	if (!spec->command.count)
		return fail(err, -EINVAL, "give a command: hvsan emulate [OPTIONS] -- COMMAND...");
	if (getcwd(cwd, sizeof(cwd)) && starts_with(cwd, EMULATED_SHM))
		job.live_paths = shared_memory;
	if (spec->console && (job.console_fd = open_output(spec->console)) < 0)
		return fail_errno(err, "cannot write --console %s", spec->console);
	ret = find_host_kernel(&kernel, spec, err) ?: stop_hold_signals(err);
	if (!ret)
		ret = emulated_devices_choose(&devices, spec->target, &spec->devices, false, err)
			      ?: emulated_run(&job, &result, err);
	emulated_devices_free(&devices);
	close_fd(&job.console_fd);
	if (ret)
		return ret;
	if (result.end == EMULATED_TIMEOUT)
		return EXIT_TIMEOUT;
	return result.end == EMULATED_EXITED ? result.status : EXIT_SIGNAL(result.status);
}
