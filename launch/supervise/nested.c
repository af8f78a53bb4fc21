// SPDX-License-Identifier: MIT
#include "launch/supervise/nested.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "launch/emulated/image.h"
#include "launch/emulated/qemu.h"
#include "launch/emulated/session.h"
#include "launch/host/resources.h"
#include "launch/protocol/spell.h"
#include "launch/supervise/outcome.h"
#include "launch/user/messages.h"
#include "results/journal.h"

/*
 * The emulated host needs room beside the guest for its kernel, its page cache and the monitor's
 * records. Only what it touches costs real memory.
 */
#define HOST_MEMORY(guest, arena) ((guest) + (guest) / 4 + (arena) + 640 * MIB)
/* The inner hvsan enforces --timeout. If it still runs this many seconds later, it has hung. */
#define TIMEOUT_GRACE 90
#define CORE_GRACE 600

_Static_assert(
	NR_FORMATS + 6 <= EMULATED_MAX_OUTPUTS,
	"each format needs a stream, beside the journal, the console, the events, the plans and gdb's");

struct nested {
	const struct run_inputs *inputs;
	const struct run_files *files;
	struct run_outputs *outputs;

	struct emulated_job job;
	struct string_list argv, live_paths;
	struct string_list fd_paths; /* the inner hvsan's names for the job's files and outputs */

	/* Files in memory that the inner hvsan fills; negative for a format that is not wanted. */
	int documents[NR_FORMATS];
	int journal;
	int server_socket; /* 0 unless the guest is served, which leaves no results to it */
};

/* NULL if memory is short, which the list remembers. */
static const char *name_fd(struct nested *nested, unsigned int inner_fd)
{
	struct string_list *paths = &nested->fd_paths;

	string_list_printf(paths, "/proc/self/fd/%u", inner_fd);
	return paths->failed ? NULL : paths->items[paths->count - 1];
}

/* Give the inner hvsan a copy of the file @fd. Returns its path there. */
static const char *pass_file(struct nested *nested, int fd)
{
	struct emulated_job *job = &nested->job;

	job->files[job->nr_files] = fd;
	return name_fd(nested, EMULATED_FIRST_FILE_FD + job->nr_files++);
}

/* Give the inner hvsan a pipe that leads to @fd. Returns its descriptor there. */
static unsigned int pass_pipe(struct nested *nested, int fd)
{
	struct emulated_job *job = &nested->job;

	job->outputs[job->nr_outputs] = fd;
	return EMULATED_FIRST_OUTPUT_FD + job->nr_outputs++;
}

/* pass_pipe(), as a path; NULL if @fd is negative. */
static const char *pass_output(struct nested *nested, int fd)
{
	return fd < 0 ? NULL : name_fd(nested, pass_pipe(nested, fd));
}

static void pass_gdb(struct nested *nested, struct handover *handover)
{
	const struct debugging *debugging = &nested->outputs->debugging;

	handover->gdb_symbols = debugging->kernel_symbols;
	handover->to_gdb_fd = pass_pipe(nested, debugging->to_gdb);
	nested->job.inbound |= BIT(nested->job.nr_outputs);
	handover->from_gdb_fd = pass_pipe(nested, debugging->from_gdb);
}

/*
 * The inner run is this one, with its inputs already found and its outputs led back here: a path
 * such as /dev/stdout, or a FIFO, would mean something else in the emulated host.
 */
static void spell_inner_run(struct nested *nested)
{
	const struct run_inputs *inputs = nested->inputs;
	const struct run_files *files = nested->files;
	struct managed_spec managed =
		inputs->managed ? *inputs->managed : (struct managed_spec){ 0 };
	struct run_spec spec = *inputs->spec;
	struct handover handover = {
		.kernel_dir = files->kernel_dir,
		.initramfs = pass_file(nested, files->initramfs.fd),
		.module_tree =
			files->initramfs.module_tree[0] ? files->initramfs.module_tree : NULL,
		.firmware = files->initramfs.firmware[0] ? files->initramfs.firmware : NULL,
		.plans = files->plans.known[0] ? files->plans.known : NULL,
		.debug_files = files->debug_files,
		.arena_size = inputs_arena_size(inputs),
		.net_fd = spec.net ? EMULATED_NET_FD : 0,
		.journal_fd = nested->server_socket ? 0 : pass_pipe(nested, nested->journal),
		.server_fd = nested->server_socket ? EMULATED_SOCKET_FD : 0,
		.has_sessions = inputs->source == INPUTS_SESSIONS,
	};

	if (plans_claim(&files->plans))
		handover.plans_fd = pass_pipe(nested, files->plans.fd);
	if (inputs->replay_fd) {
		handover.replay_fd = EMULATED_FIRST_FILE_FD + nested->job.nr_files;
		pass_file(nested, inputs->replay_fd);
	}

	/* These three structs only borrow their lists, but for the suppressions. */
	spec.kernel = NULL;
	spec.root = inputs->root[0] ? inputs->root : NULL;
	spec.shares = inputs->shares;
	spec.disks = inputs->disks;
	spec.vfio = inputs->devices.addresses;
	spec.watches = files->watches;
	spec.suppressions = (struct string_list){ 0 };
	for (size_t i = 0; i < inputs->nr_suppression_fds; i++)
		string_list_add(&spec.suppressions,
				pass_file(nested, inputs->suppression_fds[i]) ?: "");

	spec.console = pass_output(nested, nested->outputs->console_fd);
	managed.events = pass_output(nested, nested->outputs->events_fd);
	for (enum format_id format = 0; format < NR_FORMATS; format++)
		spec.results[format] = pass_output(nested, nested->documents[format]);

	if (spec.core)
		spec.core = nested->outputs->debugging.core;
	if (spec.gdb)
		pass_gdb(nested, &handover);

	spell_run(&nested->argv, &spec, &handover, &managed);
	nested->argv.failed |= spec.suppressions.failed || nested->fd_paths.failed;
	string_list_free(&spec.suppressions);
}

static void list_live_paths(struct nested *nested)
{
	/* The root, the cache or a module may lie under /dev/shm. */
	if (is_folder(EMULATED_SHM))
		string_list_add(&nested->live_paths, EMULATED_SHM);
	string_list_extend(&nested->live_paths, string_list_items(&nested->inputs->shares));
	string_list_extend(&nested->live_paths, string_list_items(&nested->inputs->disks));
	if (nested->inputs->spec->core)
		string_list_add(&nested->live_paths, nested->outputs->debugging.core);
}

/* Nobody knows how long the user stays in gdb, or how many rounds a sweep takes. */
static unsigned int time_limit(const struct run_spec *spec)
{
	if (!spec->timeout || spec->gdb || run_spec_is_sweep(spec))
		return 0;
	return spec->timeout + TIMEOUT_GRACE + (spec->core ? CORE_GRACE : 0);
}

static int make_memory_files(struct nested *nested, struct error *err)
{
	nested->journal = memfd_create("journal", MFD_CLOEXEC);
	if (nested->journal < 0)
		return fail_errno(err, "cannot make a file in memory");
	for (enum format_id format = 0; format < NR_FORMATS; format++) {
		if (!nested->inputs->spec->results[format])
			continue;
		nested->documents[format] = memfd_create(result_formats[format]->name, MFD_CLOEXEC);
		if (nested->documents[format] < 0)
			return fail_errno(err, "cannot make a file in memory");
	}
	return 0;
}

/* Half of the arena is guards, which take no memory unless a device pins them. */
static uint64_t arena_in_use(const struct run_inputs *inputs)
{
	uint64_t size = inputs_arena_size(inputs);

	return inputs->spec->devices.count ? size : size * 9 / 16;
}

static int make_job(struct nested *nested, const struct kernel *host_kernel, struct error *err)
{
	const struct run_spec *spec = nested->inputs->spec;
	char self[PATH_MAX];
	int ret = is_foreign(spec->target) ? find_resource(spec->target, RESOURCE_HVSAN, self, err)
					   : find_self(self, err);

	if (ret)
		return ret;
	nested->job = (struct emulated_job){
		.kernel = host_kernel,
		.cpus = spec->cpus,
		.memory = HOST_MEMORY(spec->memory, arena_in_use(nested->inputs)),
		.devices = &nested->inputs->devices,
		.net = spec->net,
		.tags = spec->checks.mode->needs_mte,
		.console_fd = -1,
		.interactive = nested->inputs->interactive,
		.timeout = nested->server_socket ? 0 : time_limit(spec),
		.socket = nested->server_socket,
	};
	/* For the snapshot. */
	if (nested->server_socket)
		nested->job.memory += spec->memory;
	string_list_add(&nested->argv, self);
	spell_inner_run(nested);
	list_live_paths(nested);
	nested->job.argv = string_list_items(&nested->argv);
	nested->job.live_paths = string_list_items(&nested->live_paths);
	if (nested->argv.failed || nested->live_paths.failed)
		return fail(err, -ENOMEM, "out of memory");
	return 0;
}

static int adopt_documents(struct nested *nested, int status, struct error *err)
{
	struct text documents[NR_FORMATS] = { 0 };
	int ret = 0;

	for (enum format_id format = 0; !ret && format < NR_FORMATS; format++) {
		int fd = nested->documents[format];

		if (fd >= 0 && (lseek(fd, 0, SEEK_SET) || read_all(fd, &documents[format]) ||
				(!documents[format].len && !result_formats[format]->is_coverage)))
			ret = fail(err, -EIO,
				   "hvsan in the emulated host ended with status %d and no results",
				   status);
	}
	if (!ret)
		ret = outputs_adopt(nested->outputs, documents, status);
	for (enum format_id format = 0; format < NR_FORMATS; format++)
		text_free(&documents[format]);
	return ret;
}

static int conclude(struct nested *nested, const struct emulated_result *end, struct error *err)
{
	struct run_result result = { .end = END_TIMEOUT, .exit_status = EXIT_TIMEOUT };

	switch (end->end) {
	case EMULATED_EXITED:
		return adopt_documents(nested, end->status, err);
	case EMULATED_KILLED:
		return fail(err, -EIO, "hvsan died in the emulated host: %s",
			    strsignal(end->status));
	case EMULATED_STOPPED:
		result = result_of_signal(end->status);
		break;
	case EMULATED_TIMEOUT:
		say("timed out after %u s, and the emulated host had to be killed",
		    nested->inputs->spec->timeout);
		break;
	}
	return outputs_finish(nested->outputs, NULL, result);
}

/* A finding that the guest was halted for has been neither printed nor recorded. */
static void report_pending(struct nested *nested)
{
	struct finding *finding = malloc(sizeof(*finding));

	if (finding && !lseek(nested->journal, 0, SEEK_SET) &&
	    journal_find_pending(nested->journal, finding)) {
		results_finding(nested->outputs->results, finding);
		nested->outputs->reported = true;
	}
	free(finding);
}

/* However the emulated host ends, what was found in it counts. */
static int run_job(struct nested *nested, struct error *err)
{
	struct run_outputs *outputs = nested->outputs;
	struct emulated_result end;
	int ret = emulated_run(&nested->job, &end, err);

	outputs->reported = !lseek(nested->journal, 0, SEEK_SET) &&
			    results_replay(outputs->results, nested->journal);
	if (ret || end.end != EMULATED_EXITED)
		report_pending(nested);
	return ret ?: conclude(nested, &end, err);
}

int nested_check(struct nested_host *host, const struct run_inputs *inputs, struct error *err)
{
	const struct target *target = inputs->kernel.target;
	const char *reason = host->reason;
	char qemu[PATH_MAX];
	int ret;

	if (inputs->spec->vfio.count)
		return fail(
			err, -ENOTSUP,
			"%s, and the emulated host cannot reach --vfio %s; --device gives the guest one of QEMU's models",
			reason, inputs->spec->vfio.items[0]);
	ret = qemu_find(target, qemu, err)
		      ?: emulated_find_kernel(&host->kernel, target, &inputs->kernel, err);
	if (ret)
		return fail(err, ret, "%s, and %s", reason, err->text);
	if (inputs->root[0] && root_needs_x86_64_v2(inputs->root) &&
	    qemu_hides_cmpxchg16b(target, qemu))
		return fail(
			err, -ENOTSUP,
			"%s, and the programs of --root %s need x86-64-v2, whose cmpxchg16b is broken in %s; put QEMU 8.0 or later first in PATH",
			reason, inputs->root, qemu);
	for (size_t i = 0; i < inputs->disks.count; i++)
		if (!is_file(inputs->disks.items[i]))
			return fail(
				err, -ENOTSUP,
				"%s, and the emulated host cannot reach the device %s; give --disk an image file",
				reason, inputs->disks.items[i]);
	return 0;
}

static struct nested blank_nested(const struct run_inputs *inputs, const struct run_files *files,
				  struct run_outputs *outputs)
{
	struct nested nested = {
		.inputs = inputs, .files = files, .outputs = outputs, .journal = -1
	};

	for (enum format_id format = 0; format < NR_FORMATS; format++)
		nested.documents[format] = -1;
	return nested;
}

static void free_nested(struct nested *nested)
{
	close_fd(&nested->journal);
	for (enum format_id format = 0; format < NR_FORMATS; format++)
		close_fd(&nested->documents[format]);
	string_list_free(&nested->argv);
	string_list_free(&nested->live_paths);
	string_list_free(&nested->fd_paths);
}

int nested_run(const struct nested_host *host, const struct run_inputs *inputs,
	       const struct run_files *files, struct run_outputs *outputs, struct error *err)
{
	struct nested nested = blank_nested(inputs, files, outputs);
	int ret = make_memory_files(&nested, err) ?: make_job(&nested, &host->kernel, err);

	if (!ret)
		ret = run_job(&nested, err);
	free_nested(&nested);
	return ret;
}

int nested_serve(const struct nested_host *host, const struct run_inputs *inputs,
		 const struct run_files *files, struct run_outputs *outputs, int fd,
		 struct error *err)
{
	struct nested nested = blank_nested(inputs, files, outputs);
	struct emulated_result end;
	int ret;

	nested.server_socket = fd;
	ret = make_job(&nested, &host->kernel, err) ?: emulated_run(&nested.job, &end, err);
	free_nested(&nested);
	return ret ?: end.end == EMULATED_EXITED ? end.status : EXIT_TROUBLE;
}
