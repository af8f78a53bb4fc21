// SPDX-License-Identifier: MIT
#include "launch/prepare/inputs.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "launch/host/vfio.h"
#include "launch/kernel/needs.h"
#include "launch/prepare/own_system.h"
#include "util/text_file.h"
#include "vmm/machine/vm.h"

/* The root, the module tree and the firmware are shares too. */
#define MAX_USER_SHARES (VM_MAX_SHARES - 3)
/* A quarter of a million small objects and the quarantines, and still all of RAM below 4 GiB. */
#define MIN_ARENA (2432 * MIB)

/* Of a kernel that was handed over unpacked, only the release is needed. */
static int adopt_kernel(struct run_inputs *inputs, struct error *err)
{
	struct kernel_image image;
	int ret = kernel_image_open(&image, inputs->handover->kernel_dir, err);

	if (ret)
		return ret;
	memcpy(inputs->kernel.release, image.release, sizeof(inputs->kernel.release));
	kernel_image_close(&image);
	return 0;
}

static int load_suppressions(struct run_inputs *inputs, const char *path, struct error *err)
{
	struct text rules = { 0 };
	char copy[PATH_MAX];
	int ret = 0, fd;

	if (inputs->nr_suppression_fds == ARRAY_SIZE(inputs->suppression_fds))
		return fail(err, -E2BIG, "more than %zu --suppressions; join them in one file",
			    ARRAY_SIZE(inputs->suppression_fds));
	if (is_file(path))
		ret = suppressions_load(&inputs->suppressions, path, err);
	if (!ret && text_file_read(path, SUPPRESSIONS_MAX_BYTES, &rules, err))
		ret = fail(err, -EINVAL, "cannot read --suppressions: %s", err->text);
	if (ret)
		return ret;
	fd = memfd_create("suppressions", MFD_CLOEXEC);
	if (fd >= 0)
		inputs->suppression_fds[inputs->nr_suppression_fds++] = fd;
	if (fd < 0 || write_all(fd, rules.data, rules.len))
		ret = fail_errno(err, "cannot read --suppressions %s", path);
	else if (!is_file(path))
		ret = suppressions_load(&inputs->suppressions,
					path_printf(copy, "/proc/self/fd/%d", fd), err);
	text_free(&rules);
	return ret;
}

static int resolve_folder(const char *option, const char *path, char real[PATH_MAX],
			  struct error *err)
{
	if (!realpath(path, real) || access(real, F_OK))
		return fail_errno(err, "cannot use --%s %s", option, path);
	if (!is_folder(real))
		return fail(err, -ENOTDIR, "--%s %s is not a folder", option, path);
	if (access(real, R_OK | X_OK))
		return fail_errno(err, "cannot read --%s %s", option, path);
	return 0;
}

static int add_share(struct run_inputs *inputs, const char *path, struct error *err)
{
	char real[PATH_MAX];
	int ret = resolve_folder("share", path, real, err);

	if (ret)
		return ret;
	if (!real[1])
		return fail(
			err, -EINVAL,
			"--share %s would cover the guest's whole root; use --root /, and share the folders that it should write to",
			path);
	string_list_add(&inputs->shares, real);
	return 0;
}

static int add_disk(struct run_inputs *inputs, const char *path, struct error *err)
{
	char real[PATH_MAX];

	if (!realpath(path, real) || access(real, R_OK))
		return fail(
			err, -errno,
			"cannot use --disk %s: %m; an empty image is made with: truncate -s 1G FILE",
			path);
	if (is_folder(real))
		return fail(err, -EISDIR, "--disk %s is a folder; give a raw image, or use --share",
			    path);
	if (string_list_has(&inputs->disks, real))
		return fail(err, -EEXIST, "--disk %s is given twice", path);
	string_list_add(&inputs->disks, real);
	return 0;
}

static int check_added(struct run_inputs *inputs, const char *path, struct error *err)
{
	if (access(path, R_OK))
		return fail_errno(err, "cannot read --add %s", path);
	if (!is_file(path) && !is_folder(path))
		return fail(err, -EINVAL, "--add %s is neither a regular file nor a folder", path);
	return 0;
}

static int check_paths(struct run_inputs *inputs, struct error *err)
{
	const struct run_spec *spec = inputs->spec;
	const struct {
		const struct string_list *paths;
		int (*take)(struct run_inputs *inputs, const char *path, struct error *err);
	} lists[] = {
		{ &spec->added, check_added },
		{ &spec->shares, add_share },
		{ &spec->disks, add_disk },
		{ &spec->suppressions, load_suppressions },
	};
	int ret = 0;

	if (spec->shares.count > MAX_USER_SHARES)
		return fail(err, -E2BIG, "more than %d --share; share a folder above them",
			    MAX_USER_SHARES);
	if (spec->disks.count > VM_MAX_DISKS)
		return fail(err, -E2BIG, "more than %d --disk", VM_MAX_DISKS);
	if (spec->root)
		ret = resolve_folder("root", spec->root, inputs->root, err)
			      ?: target_check_root(spec->target, inputs->root, err);
	for (size_t i = 0; i < ARRAY_SIZE(lists); i++)
		for (size_t j = 0; !ret && j < lists[i].paths->count; j++)
			ret = lists[i].take(inputs, lists[i].paths->items[j], err);
	return ret;
}

static int choose_kernel_arguments(struct run_inputs *inputs, struct error *err)
{
	const struct run_spec *spec = inputs->spec;
	struct text *arguments = &inputs->kernel_arguments;

	if (inputs->params.bare_panic_on_warn)
		text_printf(arguments, "panic_on_warn=1 ");
	/*
	 * A new boot or a restore is quicker than finding out which locks have died with the
	 * task.
	 */
	if (run_spec_is_sweep(spec) || inputs_are_served(inputs))
		text_printf(arguments, "oops=panic ");
	/*
	 * Bad inputs make drivers talk, and each line costs an exit. Complaints come from
	 * the log.
	 */
	if (inputs->source == INPUTS_FUZZED && !spec->console)
		text_printf(arguments, "loglevel=1 ");
	if (spec->initrd)
		own_system_arguments(spec, arguments);
	else
		text_printf(arguments, "%s", text_str(&spec->append));
	return arguments->failed ? fail(err, -ENOMEM, "out of memory") : 0;
}

static int check_mode(const struct run_inputs *inputs, struct error *err)
{
	const struct run_spec *spec = inputs->spec;
	const struct mode *mode = spec->checks.mode;

	if (!mode_runs_on(mode, spec->target->name)) {
		struct text others = { 0 };

		mode_list_names(&others, spec->target->name);
		error_format(err, "--mode %s needs an %s guest; add --arch %s, or give %s",
			     mode->name, mode->arch, mode->arch, text_str(&others));
		text_free(&others);
		return -ENOTSUP;
	}
	if (inputs->params.mode && !mode->takes_kasan_mode)
		return fail(
			err, -EINVAL,
			"bad kernel parameter kasan.mode: it chooses how MTE reports faults, and needs --mode hw-tags on arm64; leave it out");
	return 0;
}

static int check_leaks_and_failures(const struct run_inputs *inputs, struct error *err)
{
	const struct run_spec *spec = inputs->spec;

	if ((spec->checks.leaks || spec->checks.fail_alloc) &&
	    (!inputs->params.enabled || !inputs->params.stacktrace))
		return fail(err, -EINVAL,
			    "--%s needs the stack of each allocation; leave out kasan%s=off",
			    spec->checks.leaks ? "leaks" : "fail-alloc",
			    inputs->params.enabled ? ".stacktrace" : "");
	if (spec->checks.fail_alloc && inputs->managed)
		return fail(err, -EINVAL, FAIL_ALLOC_IN_DOMAIN);
	if (!run_spec_is_sweep(spec))
		return 0;
	if (!spec->command.count)
		return fail(
			err, -EINVAL,
			"--fail-alloc each needs a command to repeat; to sweep only the loading of modules, end with: -- true");
	if (spec->gdb || spec->core)
		return fail(
			err, -EINVAL,
			"--%s is for one run, and --fail-alloc each makes many; give it with the --fail-alloc SITE that a report names",
			spec->gdb ? "gdb" : "core");
	return 0;
}

static int check_coverage(const struct run_inputs *inputs, struct error *err)
{
	const struct run_spec *spec = inputs->spec;

	for (enum format_id format = 0; format < NR_FORMATS; format++) {
		if (spec->results[format] && result_formats[format]->is_coverage &&
		    (spec->checks.no_patch || !inputs->params.enabled))
			return fail(err, -EINVAL,
				    "--%s needs the modules' code to be patched; leave out %s",
				    result_formats[format]->name,
				    spec->checks.no_patch ? "--no-patch" : "kasan=off");
	}
	return 0;
}

static int check_devices(struct run_inputs *inputs, struct error *err)
{
	const struct run_spec *spec = inputs->spec;

	/* An arm64 guest has no ITS, and so no MSIs. */
	if (spec->vfio.count && spec->target->id != TARGET_X86_64)
		return fail(err, -ENOTSUP, "--vfio %s: an %s guest cannot have it; use x86_64",
			    spec->vfio.items[0], spec->target->name);
	if (spec->vfio.count && spec->devices.count)
		return fail(
			err, -EINVAL,
			"--device runs the guest in the emulated host, out of reach of --vfio %s; give one or the other",
			spec->vfio.items[0]);
	return emulated_devices_choose(&inputs->devices, spec->target, &spec->devices, spec->net,
				       err);
}

/* Nothing is watched with kasan=off, and a kernel's own KASAN would take shadow for all of it. */
uint64_t inputs_arena_size(const struct run_inputs *inputs)
{
	uint64_t beyond_default = inputs->spec->memory - min_u64(inputs->spec->memory, GIB);

	if (inputs->handover)
		return inputs->handover->arena_size;
	if (!inputs->params.enabled || kernel_has_option(&inputs->kernel, "KASAN"))
		return 0;
	if (inputs->spec->vfio.count || inputs->spec->devices.count)
		return PINNED_ARENA;
	return MIN_ARENA + ALIGN_UP(beyond_default / 2, 2 * MIB);
}

int inputs_check(struct run_inputs *inputs, const struct run_spec *spec,
		 const struct handover *handover, const struct managed_spec *managed,
		 struct error *err)
{
	int ret;

	*inputs = (struct run_inputs){
		.spec = spec,
		.handover = handover,
		.managed = managed,
		.kernel.target = spec->target,
		.interactive = !spec->command.count && !spec->feed.way && isatty(STDIN_FILENO),
		.replay_fd = handover ? (int)handover->replay_fd : spec->feed.replay_fd,
	};
	if (inputs->replay_fd)
		inputs->source = INPUTS_REPLAYED;
	else if (handover ? handover->has_sessions : spec->feed.has_sessions)
		inputs->source = INPUTS_SESSIONS;
	else if (spec->feed.way || (handover && handover->server_fd))
		inputs->source = INPUTS_FUZZED;
	ret = kasan_params_parse(&inputs->params, text_str(&spec->append), err);
	if (!ret)
		ret = check_mode(inputs, err) ?: check_leaks_and_failures(inputs, err) ?: check_paths(inputs, err);
	if (!ret)
		ret = own_system_check(spec, managed, err) ?: choose_kernel_arguments(inputs, err);
	ret = ret ?: check_coverage(inputs, err) ?: check_devices(inputs, err);
	if (ret)
		return ret;
	if (handover)
		return adopt_kernel(inputs, err);
	return kernel_find_guest(&inputs->kernel, spec->target, spec->system, spec->kernel, err);
}

void inputs_free(struct run_inputs *inputs)
{
	text_free(&inputs->kernel_arguments);
	suppressions_free(inputs->suppressions);
	while (inputs->nr_suppression_fds)
		close(inputs->suppression_fds[--inputs->nr_suppression_fds]);
	string_list_free(&inputs->shares);
	string_list_free(&inputs->disks);
	emulated_devices_free(&inputs->devices);
}
