// SPDX-License-Identifier: MIT
#include "launch/supervise/boot.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "config.h"
#include "launch/supervise/console.h"
#include "launch/supervise/control.h"
#include "launch/supervise/outcome.h"
#include "launch/user/messages.h"
#include "launch/user/stop.h"
#include "launch/user/terminal.h"
#include "launch/watch.h"
#include "results/journal.h"
#include "util/mapping.h"
#include "vmm/confine/confine.h"

/* How much of the console is shown. A crash needs room for an oops, its stack and the panic. */
#define CRASH_LINES 100
#define TROUBLE_LINES 15

struct running_guest {
	const struct run_inputs *inputs;
	const struct run_files *files;
	const struct run_outputs *outputs;
	const struct boot_listener *listener;
	struct rounds rounds;

	struct kernel_image image;
	struct span initramfs, plans;
	struct watch *watches;
	struct monitor *monitor;
	struct vm *vm;

	struct monitor_config monitor_config;
	struct vm_config vm_config;
	struct vm_command command;
	struct vm_debug debug;
	struct vm_disk disks[VM_MAX_DISKS];
	struct vm_share shares[VM_MAX_SHARES];
	char tags[VM_MAX_SHARES][32];
	struct control control;
	struct console_log console;
};

static void on_console(void *context, const char *bytes, size_t len)
{
	struct running_guest *guest = context;

	console_log_write(&guest->console, bytes, len);
}

static void on_command_start(void *context)
{
	const struct running_guest *guest = context;

	progress_clear();
	if (guest->inputs->interactive)
		terminal_make_raw();
}

static void on_stdout(void *context, const char *bytes, size_t len)
{
	const struct running_guest *guest = context;

	if (!guest->rounds.expects_trouble)
		guest->listener->on_stdout(guest->listener->context, bytes, len);
}

static void on_core(void *context, const char *occasion, const struct error *failure)
{
	const struct running_guest *guest = context;
	const char *path = guest->inputs->spec->core;
	struct error warning;

	if (!failure) {
		say("wrote the core file %s at %s", path, occasion);
		return;
	}
	error_format(&warning, "the core file %s %s", path, failure->text);
	guest->listener->on_warning(guest->listener->context, warning.text);
}

static void on_halt(void *context, const char *occasion)
{
	say("halted for gdb at %s", occasion);
}

static void on_pending(void *context, const struct finding *finding)
{
	const struct handover *handover = ((struct running_guest *)context)->inputs->handover;

	if (handover && handover->journal_fd)
		journal_write_pending((int)handover->journal_fd, finding);
}

static bool is_debugged(const struct running_guest *guest)
{
	const struct debugging *debugging = &guest->outputs->debugging;

	return debugging->core_fd >= 0 || debugging->from_gdb >= 0;
}

static void on_resize(void *vm, struct winsize size)
{
	vm_resize_terminal(vm, size.ws_row, size.ws_col);
}

static int create_monitor(struct running_guest *guest, struct error *err)
{
	const struct run_inputs *inputs = guest->inputs;
	const struct run_files *files = guest->files;
	int ret = 0;

	guest->watches = calloc(files->watches.count + 1, sizeof(*guest->watches));
	if (!guest->watches)
		return fail(err, -ENOMEM, "out of memory");
	for (size_t i = 0; !ret && i < files->watches.count; i++)
		ret = watch_parse(files->watches.items[i], &guest->watches[i], err);
	guest->monitor_config = (struct monitor_config){
		.checks = inputs->spec->checks,
		.watches = guest->watches,
		.nr_watches = files->watches.count,
		.params = inputs->params,
		.suppressions = inputs->suppressions,
		.has_events = is_debugged(guest),
		.can_be_stepped = inputs->spec->gdb,
		.counts_branches = inputs->spec->results[FORMAT_LCOV],
		.inputs = inputs->source,
		.kernel = &guest->image,
		.plans = { guest->plans, plans_claim(&files->plans) },
		.debug_files = string_list_items(&files->debug_files),
		.nr_debug_files = files->debug_files.count,
		.fail_alloc = rounds_config(&guest->rounds),
		.context = guest->listener->context,
		.on_finding = guest->listener->on_finding,
		.on_coverage = guest->listener->on_coverage,
		.on_warning = guest->listener->on_warning,
	};
	return ret ?: monitor_create(&guest->monitor, &guest->monitor_config, err);
}

static size_t list_shares(struct running_guest *guest)
{
	const struct run_inputs *inputs = guest->inputs;
	const char *module_tree = guest->files->initramfs.module_tree;
	const char *firmware = guest->files->initramfs.firmware;
	size_t count = 0;

	if (inputs->root[0])
		guest->shares[count++] = (struct vm_share){ TAG_ROOT, inputs->root, P9_READ_ONLY };
	if (module_tree[0])
		guest->shares[count++] = (struct vm_share){ TAG_MODULES, module_tree, P9_MODULES };
	if (firmware[0])
		guest->shares[count++] = (struct vm_share){ TAG_FIRMWARE, firmware, P9_READ_ONLY };
	for (size_t i = 0; i < inputs->shares.count; i++) {
		snprintf(guest->tags[i], sizeof(guest->tags[i]), TAG_SHARE, i);
		guest->shares[count++] =
			(struct vm_share){ guest->tags[i], inputs->shares.items[i],
					   inputs->source ? P9_READ_ONLY : P9_WRITABLE };
	}
	return count;
}

static size_t list_disks(struct running_guest *guest)
{
	const struct string_list *paths = &guest->inputs->disks;

	for (size_t i = 0; i < paths->count; i++) {
		enum disk_kind kind =
			access(paths->items[i], W_OK) ? DISK_READ_ONLY : DISK_WRITABLE;

		guest->disks[i] = (struct vm_disk){ paths->items[i],
						    guest->inputs->source ? DISK_THROWAWAY : kind };
		if (guest->disks[i].kind == DISK_READ_ONLY)
			say("%s is not writable, so the guest gets it read-only", paths->items[i]);
	}
	return paths->count;
}

static int create_vm(struct running_guest *guest, struct error *err)
{
	const struct run_spec *spec = guest->inputs->spec;
	const struct handover *handover = guest->inputs->handover;
	const struct debugging *debugging = &guest->outputs->debugging;
	struct winsize size = terminal_size();
	int ret = 0;

	guest->debug = (struct vm_debug){
		.core_fd = debugging->core_fd,
		.from_gdb = debugging->from_gdb,
		.to_gdb = debugging->to_gdb,
		.kernel_symbols = debugging->kernel_symbols,
		.on_core = on_core,
		.on_halt = on_halt,
		.on_pending = on_pending,
	};
	guest->command = (struct vm_command){
		.stdin_fd = STDIN_FILENO,
		.stdout_fd = STDOUT_FILENO,
		.stderr_fd = STDERR_FILENO,
		.merge_output = same_file(STDOUT_FILENO, STDERR_FILENO),
		.terminal = guest->inputs->interactive,
		.rows = size.ws_row,
		.columns = size.ws_col,
	};
	guest->vm_config = (struct vm_config){
		.kernel = &guest->image,
		.initramfs = guest->initramfs.data,
		.initramfs_size = guest->initramfs.size,
		.append = text_str(&guest->inputs->kernel_arguments),
		.cpus = spec->cpus,
		.memory = spec->memory,
		.arena = inputs_arena_size(guest->inputs),
		.memory_tags = spec->checks.mode->needs_mte,
		.monitor = guest->monitor,
		.command = &guest->command,
		.timeout = inputs_are_served(guest->inputs) ? 0 : rounds_timeout(&guest->rounds),
		.driver = guest->listener->driver,
		.stall_timeout = guest->rounds.expects_trouble ? 0 : spec->stall_timeout,
		.debug = is_debugged(guest) ? &guest->debug : NULL,
		.emulated = handover,
		.disks = guest->disks,
		.nr_disks = list_disks(guest),
		.shares = guest->shares,
		.nr_shares = list_shares(guest),
		.net = spec->net,
		.net_frames_fd = handover ? (int)handover->net_fd : 0,
		.rng = true,
		.vfio = string_list_items(&spec->vfio),
		.nr_vfio = spec->vfio.count,
		.context = guest,
		.on_console = on_console,
		.on_command_start = on_command_start,
		.on_stdout = on_stdout,
	};
	if (guest->inputs->managed)
		ret = control_open(&guest->control, guest->inputs, guest->outputs->events_fd,
				   &guest->vm_config, &guest->command, err);
	return ret ?: vm_create(&guest->vm, &guest->vm_config, err);
}

static int create(struct running_guest *guest, struct error *err)
{
	char path[PATH_MAX];
	struct error ignored;
	int ret;

	if (map_file(&guest->plans, guest->files->plans.known, &ignored))
		guest->plans = (struct span){ 0 };
	ret = kernel_image_open(&guest->image, guest->files->kernel_dir, err);
	if (!ret)
		ret = map_file(&guest->initramfs,
			       path_printf(path, "/proc/self/fd/%d", guest->files->initramfs.fd),
			       err);
	if (!ret && HVSAN_CONFINED && !guest->inputs->spec->no_seccomp)
		ret = confine_enable(err);
	if (!ret)
		ret = create_monitor(guest, err) ?: create_vm(guest, err);
	if (!ret)
		ret = stop_check(err);
	return ret ?: control_start(&guest->control, guest->vm, err);
}

static void destroy(struct running_guest *guest)
{
	if (guest->vm)
		vm_destroy(guest->vm);
	if (guest->monitor)
		monitor_destroy(guest->monitor);
	control_close(&guest->control);
	free(guest->watches);
	unmap_file(&guest->initramfs);
	unmap_file(&guest->plans);
	kernel_image_close(&guest->image);
	console_log_free(&guest->console);
}

static void show_console(const struct console_log *console, bool crashed)
{
	struct text crash = { 0 };

	if (crashed && console_log_crash(console, CRASH_LINES, &crash))
		say_last_lines(&crash, CRASH_LINES);
	else
		say_last_lines(&console->tail, crashed ? CRASH_LINES : TROUBLE_LINES);
	text_free(&crash);
}

static void explain(const struct running_guest *guest, const struct outcome *outcome)
{
	bool with_console = outcome->show_console && guest->console.tail.len;

	if (outcome->sentence.text[0])
		say("%s%s", outcome->sentence.text,
		    with_console ? "; the console's last lines:" : "");
	if (with_console)
		show_console(&guest->console, outcome->result.end == END_CRASHED);
}

static int run(struct running_guest *guest)
{
	const struct run_inputs *inputs = guest->inputs;
	struct guest_end end = { 0 };
	struct snapshot snapshot = { 0 };
	struct outcome outcome;
	struct error failure;
	int status;

	guest->rounds.vm = guest->vm;
	if (inputs->interactive)
		terminal_watch(on_resize, guest->vm);
	if (vm_run(guest->vm, &end.vm, &failure))
		end.failure = &failure;
	terminal_unwatch();
	terminal_restore();
	if (end.vm.end == VM_END_TIMEOUT)
		vm_snapshot(guest->vm, &snapshot);
	monitor_finish(guest->monitor, &end.summary);
	/* A system call that seccomp refused comes first: it may be why anything else failed. */
	if (confine_take_alarm(&failure))
		end.failure = &failure;
	control_stop(&guest->control, &end);
	if (!end.failure && guest->console.error && guest->console.error != -EPIPE) {
		error_format(&failure, "cannot write --console %s: %s", inputs->spec->console,
			     strerror(-guest->console.error));
		end.failure = &failure;
	}

	if (end.vm.end == VM_END_EXITED && end.vm.message[0])
		say("warning: no driver ever took %s; give one with --module", end.vm.message);
	outcome_decide(&outcome, &end, inputs->spec, inputs->params.enabled);
	outcome.result.snapshot = snapshot.nr_stacks ? &snapshot : NULL;
	rounds_conclude(&guest->rounds, guest->monitor, &guest->console, &end, &outcome);
	if (outcome.had_its_chance)
		monitor_warn_of_idle_options(guest->monitor, &end.summary);
	explain(guest, &outcome);
	status = guest->listener->on_end(guest->listener->context, &end.summary, outcome.result);
	snapshot_free(&snapshot);
	return status;
}

int boot_guest(const struct run_inputs *inputs, const struct run_files *files,
	       const struct run_outputs *outputs, const struct boot_listener *listener,
	       struct sweep_progress *sweep, struct error *err)
{
	struct running_guest guest = {
		.inputs = inputs,
		.files = files,
		.outputs = outputs,
		.listener = listener,
		.console = { .outputs = outputs,
			     .endless = inputs->managed || inputs->source == INPUTS_SESSIONS },
	};
	int ret;

	rounds_init(&guest.rounds, inputs->spec, sweep);
	progress("booting %s", inputs->kernel.release);
	ret = create(&guest, err) ?: run(&guest);
	destroy(&guest);
	if (ret < 0 || !confine_take_alarm(err))
		return ret;
	say("%s", err->text);
	return ret ?: EXIT_TROUBLE;
}
