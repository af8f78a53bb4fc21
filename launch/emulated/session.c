// SPDX-License-Identifier: MIT
#include "launch/emulated/session.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "launch/emulated/image.h"
#include "launch/emulated/parcel.h"
#include "launch/emulated/pumps.h"
#include "launch/emulated/saved.h"
#include "launch/user/messages.h"
#include "launch/user/stop.h"
#include "launch/user/terminal.h"
#include "util/mapping.h"

/* Seconds to boot, and to stop after a signal. Both are far beyond what a loaded machine takes. */
#define BOOT_LIMIT 600
#define STOP_LIMIT 30
#define SHOWN_LINES 15

struct session {
	const struct emulated_job *job;
	struct link_job link;
	struct qemu qemu;
	struct pumps pumps;
	struct span parcel;
	size_t nr_sent; /* of its bytes */

	bool started, exited, expired;
	int wait_status;
	int signal;	 /* the first stop signal that we got */
	time_t deadline; /* 0 for none */
};

static time_t now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec;
}

static void tell(const struct session *session, enum link_type type, uint32_t value)
{
	struct link_message message = { type, value };

	/* Never block: a hung emulated host must not keep us from noticing its deadline. */
	send(session->qemu.control_port, &message, sizeof(message), MSG_DONTWAIT | MSG_NOSIGNAL);
}

static void on_resize(void *context, struct winsize size)
{
	tell(context, LINK_RESIZE, (uint32_t)size.ws_row << 16 | size.ws_col);
}

static int on_started(struct session *session, struct error *err)
{
	const struct emulated_job *job = session->job;

	progress_clear();
	session->started = true;
	session->deadline = job->timeout ? now() + job->timeout + 1 : 0;
	if (job->interactive) {
		terminal_make_raw();
		terminal_watch(on_resize, session);
		on_resize(session, terminal_size());
	}
	return pumps_start(&session->pumps, session->qemu.stream_ports, err);
}

static int on_message(struct session *session, struct error *err)
{
	struct link_message message;

	if (read_exactly(session->qemu.control_port, &message, sizeof(message)))
		return fail(err, -ECONNRESET, "the emulated host %s",
			    session->started ? "died during the run" : "did not start");
	if (message.type == LINK_STARTED && !session->started)
		return on_started(session, err);
	if (message.type == LINK_EXITED) {
		session->exited = true;
		session->wait_status = (int)message.value;
	}
	return 0;
}

/* Only the first signal counts: one that is sent to a whole process group can arrive twice. */
static void on_signal(struct session *session)
{
	int number = stop_take();

	if (session->signal || !number)
		return;
	session->signal = number;
	session->deadline = now() + (session->started ? STOP_LIMIT : 0);
	if (session->started)
		tell(session, LINK_SIGNAL, number);
}

/* If the host has gone, reading from it says so. */
static void send_parcel(struct session *session)
{
	ssize_t count = send(session->qemu.control_port, session->parcel.data + session->nr_sent,
			     session->parcel.size - session->nr_sent, MSG_DONTWAIT | MSG_NOSIGNAL);

	session->nr_sent += count > 0 ? count : 0;
}

static int supervise(struct session *session, struct error *err)
{
	struct pollfd fds[] = {
		{ session->qemu.control_port, POLLIN, 0 },
		{ stop_fd(), POLLIN, 0 },
		{ session->pumps.drained_fd, POLLIN, 0 },
	};
	int ret = 0;

	session->deadline = now() + BOOT_LIMIT;
	while (!ret && (!session->exited || session->pumps.undrained)) {
		session->expired = session->deadline && now() >= session->deadline;
		if (session->expired)
			break;
		fds[0].events = session->nr_sent < session->parcel.size ? POLLIN | POLLOUT : POLLIN;
		if (poll(fds, ARRAY_SIZE(fds), 1000) <= 0) {
			if (session->started)
				tell(session, LINK_NUDGE, 0);
			continue;
		}
		if (fds[0].revents & POLLOUT)
			send_parcel(session);
		if (fds[0].revents & ~POLLOUT)
			ret = on_message(session, err);
		if (fds[1].revents)
			on_signal(session);
		if (fds[2].revents)
			pumps_count_drained(&session->pumps);
	}
	if (session->expired && !session->started && !session->signal)
		return fail(err, -ETIMEDOUT, "the emulated host did not start within %d seconds",
			    BOOT_LIMIT);
	return ret;
}

static struct emulated_result conclude(const struct session *session)
{
	if (!session->expired && WIFEXITED(session->wait_status))
		return (struct emulated_result){ EMULATED_EXITED,
						 WEXITSTATUS(session->wait_status) };
	if (session->signal)
		return (struct emulated_result){ EMULATED_STOPPED, session->signal };
	if (session->expired)
		return (struct emulated_result){ EMULATED_TIMEOUT, 0 };
	return (struct emulated_result){ EMULATED_KILLED, WTERMSIG(session->wait_status) };
}

static void hand_over_log(const struct session *session, bool show)
{
	struct text log = { 0 };

	qemu_read_log(&session->qemu, &log);
	if (session->job->console_fd >= 0)
		write_all(session->job->console_fd, log.data, log.len);
	if (show && log.len) {
		say("the emulated host's last lines:");
		say_last_lines(&log, SHOWN_LINES);
	}
	text_free(&log);
}

static int run_session(struct session *session, struct emulated_result *result, struct error *err)
{
	int ret;

	ret = supervise(session, err);
	qemu_kill(&session->qemu);
	pumps_drain(&session->pumps);
	terminal_unwatch();
	pumps_stop(&session->pumps);
	terminal_restore();
	progress_clear();

	if (!ret && !session->expired)
		ret = pumps_check(&session->pumps, err);
	if (!ret)
		*result = conclude(session);
	hand_over_log(session, ret == -ECONNRESET || ret == -ETIMEDOUT ||
				       (!ret && result->end == EMULATED_KILLED));
	qemu_close(&session->qemu);
	return ret;
}

static int start(struct session *session, struct error *err)
{
	struct qemu_spec spec = { .job = session->job };
	int fd = parcel_pack(session->job, &session->link, err), ret;
	char path[PATH_MAX];

	ret = fd < 0 ? fd
		     : map_file(&session->parcel, path_printf(path, "/proc/self/fd/%d", fd), err);
	close_fd(&fd);
	if (ret)
		return ret;
	spec.parcel_size = session->parcel.size;
	spec.initramfs_fd = emulated_initramfs(session->job, err);
	if (spec.initramfs_fd < 0)
		return spec.initramfs_fd;
	progress("starting the emulated host");
	if (saved_host_get(&spec, path))
		spec.saved = path;
	ret = qemu_start(&session->qemu, &spec, err);
	close(spec.initramfs_fd);
	return ret;
}

int emulated_run(const struct emulated_job *job, struct emulated_result *result, struct error *err)
{
	struct session session = { .job = job };
	int ret = pumps_open(&session.pumps, job, &session.link, err);

	if (ret)
		return ret;
	ret = start(&session, err) ?: run_session(&session, result, err);
	progress_clear();
	unmap_file(&session.parcel);
	pumps_close(&session.pumps);
	return ret;
}
