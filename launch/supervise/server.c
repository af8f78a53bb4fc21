// SPDX-License-Identifier: MIT
/* One vCPU's thread does it all at a standstill, so that an input costs one exit and no wake-up. */
#include "launch/supervise/server.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "launch/exit_status.h"
#include "launch/protocol/trial.h"
#include "launch/supervise/trial_finding.h"
#include "launch/supervise/tunnel.h"
#include "launch/user/messages.h"
#include "monitor/standstill.h"
#include "util/clock.h"

#define NEVER UINT64_MAX
#define IN_SESSION (NEVER - 1)
/* The guest's clocks run while it waits for an input. Its watchdogs would notice a long wait. */
#define LONG_WAIT_MS 1000
#define COVERAGE_EVERY_MS 10000

/* This outlives a boot. */
struct mailbox {
	bool has_booted, is_over;
	bool is_pending; /* the request has been read, and needs a new boot */
	struct trial_request request;
	uint8_t input[HVSAN_MAX_INPUT];
};

struct server {
	struct tunnel tunnel; /* first, as the listener's context */
	struct boot_listener to_tunnel;
	const struct run_inputs *inputs;
	struct mailbox *mailbox;

	_Atomic(struct vm *) vm; /* NULL until the guest is ready */
	_Atomic uint64_t deadline;
	atomic_bool reported_early;
	uint64_t command_start, coverage_told; /* the main thread's */

	bool is_saved, is_fresh, is_spoiled;
	uint64_t nr_suppressed;
	struct trial_answer answer;
	struct text message;
	struct trial_finding found;
};

static bool has_sessions(const struct server *server)
{
	return server->inputs->source == INPUTS_SESSIONS;
}

static void on_finding(void *context, const struct finding *finding)
{
	struct server *server = context;
	struct vm *vm = server->vm;

	if (!vm) {
		server->reported_early |= !finding->is_warning || finding->is_crash;
		server->to_tunnel.on_finding(&server->tunnel, finding);
	} else if (has_sessions(server)) {
		server->to_tunnel.on_finding(&server->tunnel, finding);
	} else if (trial_finding_offer(&server->found, finding)) {
		vm_interrupt(vm);
	}
}

/* A session lasts until the next request comes. */
static void watch_session(struct server *server, struct vm *vm, uint64_t now)
{
	uint64_t running = IN_SESSION;

	if (poll(&(struct pollfd){ server->tunnel.fd, POLLIN, 0 }, 1, 0) > 0)
		atomic_compare_exchange_strong(&server->deadline, &running, 0);
	if (now - server->coverage_told >= COVERAGE_EVERY_MS) {
		server->coverage_told = now;
		monitor_tell_coverage(vm_monitor(vm));
	}
}

static void on_tick(void *context, struct vm *vm, bool command_started)
{
	struct server *server = context;
	uint64_t now = monotonic_ms(), patience = server->inputs->spec->stall_timeout;
	struct error err;

	if (server->deadline == IN_SESSION)
		watch_session(server, vm, now);
	if (now >= server->deadline)
		vm_interrupt(vm);
	if (server->vm || !command_started)
		return;
	server->command_start = server->command_start ?: now;
	if (now - server->command_start > patience * 1000)
		vm_release(
			vm,
			fail(&err, -ETIMEDOUT,
			     "the command had not ended after %ju s, before the first input (see --stall-timeout)",
			     (uintmax_t)patience),
			&err);
}

static void send_answer(struct server *server)
{
	server->answer.boots_again = !server->is_saved;
	memcpy(server->message.data, &server->answer, sizeof(server->answer));
	tunnel_send_answer(&server->tunnel, server->message.data, server->message.len);
	server->message.len = sizeof(server->answer);
	server->answer = (struct trial_answer){ 0 };
}

static int begin(struct server *server, struct vm *vm, struct error *err)
{
	const char *why_not = vm_why_not_saved(vm);

	if (why_not && !server->mailbox->has_booted)
		say("no snapshot can hold %s, so the guest boots again after each bug or hang",
		    why_not);
	server->mailbox->has_booted = true;
	text_append(&server->message, &server->answer, sizeof(server->answer));
	if (server->message.failed)
		return fail(err, -ENOMEM, "out of memory");
	vm_outlive_guest(vm);
	server->vm = vm;
	server->is_fresh = true;
	server->is_saved = !why_not;
	server->nr_suppressed = monitor_nr_suppressed(vm_monitor(vm));
	return why_not ? 0 : vm_save(vm, err);
}

static void read_trace(struct server *server, struct monitor *monitor)
{
	struct text comparisons = { 0 }, *message = &server->message;

	monitor_end_input(monitor, message,
			  server->mailbox->request.flags & TRIAL_COMPARISONS ? &comparisons : NULL);
	server->answer.nr_edges =
		(message->len - sizeof(server->answer)) / sizeof(struct edge_count);
	server->answer.nr_comparisons = comparisons.len / sizeof(struct hvsan_comparison);
	text_append(message, comparisons.data, comparisons.len);
	text_free(&comparisons);
}

static int conclude(struct server *server, const struct vm_result *death, struct error *err)
{
	struct monitor *monitor = vm_monitor(server->vm);
	uint32_t flags = server->mailbox->request.flags;
	struct trial_answer *answer = &server->answer;
	bool has_ended = !death && monitor_wants_input(monitor);
	bool was_suppressed;

	server->deadline = NEVER;
	read_trace(server, monitor);
	if (has_sessions(server)) {
		server->is_spoiled = true;
		return 0;
	}
	answer->timed_out = !has_ended && !death && !server->found.is_fatal;
	was_suppressed = monitor_nr_suppressed(monitor) != server->nr_suppressed;
	if (!was_suppressed && (death || (answer->timed_out && (flags & TRIAL_BLAMES_HANG))))
		trial_finding_blame(&server->found, server->vm, death);
	answer->identity = trial_finding_settle(&server->found, server->inputs, was_suppressed);
	server->nr_suppressed = monitor_nr_suppressed(monitor);
	server->is_spoiled = !has_ended || was_suppressed || server->found.is_there;
	if (flags & TRIAL_THOROUGH) {
		struct coverage_counts counts = monitor_count_blocks(monitor);

		answer->blocks = counts.blocks;
		answer->blocks_reached = counts.reached;
	}
	/* Otherwise each restore would be followed by a modprobe. */
	if (server->is_saved && answer->was_fresh && !server->is_spoiled &&
	    (flags & TRIAL_THOROUGH) && monitor_has_more_modules(monitor) &&
	    monitor_can_rewind(monitor))
		return vm_save(server->vm, err);
	return 0;
}

/* Returns false if the other end has gone. */
static bool take_request(struct server *server)
{
	struct mailbox *mailbox = server->mailbox;
	uint64_t start = monotonic_ms();

	if (!mailbox->is_pending &&
	    (read_exactly(server->tunnel.fd, &mailbox->request, sizeof(mailbox->request)) ||
	     mailbox->request.size > sizeof(mailbox->input) ||
	     read_exactly(server->tunnel.fd, mailbox->input, mailbox->request.size)))
		return false;
	mailbox->is_pending = false;
	if (server->is_saved && monotonic_ms() - start > LONG_WAIT_MS)
		server->is_spoiled = true;
	return true;
}

static int start_trial(struct server *server, struct error *err)
{
	const struct trial_request *request = &server->mailbox->request;
	bool thorough = request->flags & TRIAL_THOROUGH;

	if (server->is_spoiled || (!server->is_fresh && (request->flags & TRIAL_FRESH))) {
		uint64_t start = monotonic_ns();
		int ret = vm_restore(server->vm, err);

		server->mailbox->is_pending = ret == -ESTALE;
		server->mailbox->is_over = ret != -ESTALE;
		if (ret)
			return ret;
		server->answer.restore_us = (monotonic_ns() - start) / 1000 ?: 1;
		server->is_fresh = true;
	}
	server->answer.was_fresh = server->is_fresh;
	server->is_fresh = false;
	trial_finding_clear(&server->found);
	monitor_give_input(vm_monitor(server->vm), server->mailbox->input, request->size,
			   (thorough ? HVSAN_CHECK_AT_END : 0) |
				   (request->flags & TRIAL_COMPARISONS ? HVSAN_LOG_COMPARISONS : 0),
			   thorough);
	server->deadline = has_sessions(server) ? IN_SESSION : monotonic_ms() + request->limit_ms;
	return 0;
}

/* Returns 0 once the guest has an input, -ESTALE if this boot is over, or -errno. */
static int serve(struct server *server, struct error *err)
{
	const struct trial_request *request = &server->mailbox->request;

	while (take_request(server) && request->task != TASK_END) {
		if (request->task == TASK_RUN)
			return start_trial(server, err);
		if (request->task == TASK_SHOW_FINDING)
			server->to_tunnel.on_finding(&server->tunnel, &server->found.finding);
		send_answer(server);
	}
	return -ESTALE;
}

static void on_standstill(void *context, struct vm *vm, const struct vm_result *death)
{
	struct server *server = context;
	struct error err;
	int ret;

	if (!death && !monitor_wants_input(vm_monitor(vm)) && !server->found.is_fatal &&
	    monotonic_ms() < server->deadline)
		return;
	if (!server->vm) {
		ret = server->reported_early ? -ESTALE : begin(server, vm, &err);
	} else {
		ret = conclude(server, death, &err);
		send_answer(server);
	}
	ret = ret ?: serve(server, &err);
	if (ret)
		vm_release(vm, ret == -ESTALE ? 0 : ret, &err);
}

static void ignore_stdout(void *context, const char *bytes, size_t len)
{
}

static int boot(const struct run_inputs *inputs, const struct run_files *files,
		const struct run_outputs *outputs, int fd, struct mailbox *mailbox)
{
	static struct server server;
	const struct vm_driver driver = { &server, on_standstill, on_tick };
	struct boot_listener listener = tunnel_enter(&server.tunnel, fd, false);
	struct error err;
	int ret;

	server.to_tunnel = listener;
	server.inputs = inputs;
	server.mailbox = mailbox;
	server.deadline = NEVER;
	listener.on_finding = on_finding;
	listener.on_stdout = ignore_stdout;
	listener.driver = &driver;
	ret = boot_guest(inputs, files, outputs, &listener, NULL, &err);
	if (ret < 0)
		tunnel_send_failure(&server.tunnel, ret, &err);
	return ret ? EXIT_TROUBLE : 0;
}

int server_run(const struct run_inputs *inputs, const struct run_files *files,
	       const struct run_outputs *outputs, int fd)
{
	struct mailbox *mailbox = mmap(NULL, sizeof(*mailbox), PROT_READ | PROT_WRITE,
				       MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	pid_t parent = getpid();
	int status = 0;

	if (mailbox == MAP_FAILED)
		return EXIT_TROUBLE;
	do {
		pid_t child;

		mailbox->is_over = true;
		child = fork();
		if (!child)
			_exit(prctl(PR_SET_PDEATHSIG, SIGKILL) || getppid() != parent
				      ? EXIT_TROUBLE
				      : boot(inputs, files, outputs, fd, mailbox));
		if (child < 0 || waitpid(child, &status, 0) != child)
			status = EXIT_TROUBLE;
	} while (!status && !mailbox->is_over);
	munmap(mailbox, sizeof(*mailbox));
	return status ? EXIT_TROUBLE : 0;
}
