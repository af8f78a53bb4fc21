// SPDX-License-Identifier: MIT
#include "launch/supervise/tunnel.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "launch/user/stop.h"
#include "util/file.h"

enum call {
	CALL_FINDING,
	CALL_WARNING,
	CALL_STDOUT,
	CALL_PIECE, /* of the next of these two */
	CALL_COVERAGE,
	CALL_ANSWER,
	CALL_ACTIVITY, /* of the snapshot of the CALL_END that follows */
	CALL_END,
	CALL_FAILURE,
};

struct header {
	enum call call;
	uint32_t len;
};

union payload {
	struct finding finding;
	struct activity activity;
	struct {
		struct monitor_summary summary;
		struct run_result result; /* its pointers mean nothing to the parent */
		struct error detail;
	} end;
	struct {
		int code;
		struct error err;
	} failure;
	char bytes[sizeof(struct finding)];
};

/* If the parent has gone, this process is about to be killed. */
static void send_call(struct tunnel *tunnel, enum call call, const void *payload, size_t len)
{
	struct header header = { call, len };
	struct text *message = &tunnel->message;
	char receipt;

	pthread_mutex_lock(&tunnel->lock);
	/* One write, since each is dear on the way out of the emulated host. */
	message->len = 0;
	text_append(message, &header, sizeof(header));
	text_append(message, payload, len);
	if (!write_all(tunnel->fd, message->data, message->len) && tunnel->waits)
		read_exactly(tunnel->fd, &receipt, sizeof(receipt));
	pthread_mutex_unlock(&tunnel->lock);
}

static void send_finding(void *tunnel, const struct finding *finding)
{
	send_call(tunnel, CALL_FINDING, finding, sizeof(*finding));
}

static void send_warning(void *tunnel, const char *sentence)
{
	send_call(tunnel, CALL_WARNING, sentence, strlen(sentence) + 1);
}

static void send_pieces(void *tunnel, enum call each, enum call last, const char *bytes, size_t len)
{
	for (; len > sizeof(union payload);
	     bytes += sizeof(union payload), len -= sizeof(union payload))
		send_call(tunnel, each, bytes, sizeof(union payload));
	send_call(tunnel, last, bytes, len);
}

void tunnel_send_answer(struct tunnel *tunnel, const void *bytes, size_t len)
{
	send_pieces(tunnel, CALL_PIECE, CALL_ANSWER, bytes, len);
}

static void send_stdout(void *tunnel, const char *bytes, size_t len)
{
	send_pieces(tunnel, CALL_STDOUT, CALL_STDOUT, bytes, len);
}

static void send_coverage(void *tunnel, const struct block_map *map)
{
	send_pieces(tunnel, CALL_PIECE, CALL_COVERAGE, (const char *)map, map_bytes(map));
}

static int send_end(void *tunnel, const struct monitor_summary *summary, struct run_result result)
{
	__typeof__(((union payload *)0)->end) end = { .summary = *summary, .result = result };

	for (unsigned int i = 0; result.snapshot && i < result.snapshot->nr_stacks; i++)
		send_call(tunnel, CALL_ACTIVITY, result.snapshot->stacks[i],
			  sizeof(struct activity));
	error_format(&end.detail, "%s", result.detail ?: "");
	send_call(tunnel, CALL_END, &end, sizeof(end));
	return 0;
}

struct boot_listener tunnel_enter(struct tunnel *tunnel, int fd, bool waits)
{
	*tunnel = (struct tunnel){ .fd = fd, .waits = waits };
	pthread_mutex_init(&tunnel->lock, NULL);
	return (struct boot_listener){ tunnel,	      send_finding, send_warning, send_stdout,
				       send_coverage, send_end,	    NULL };
}

void tunnel_send_failure(struct tunnel *tunnel, int code, const struct error *err)
{
	__typeof__(((union payload *)0)->failure) failure = { code, *err };

	send_call(tunnel, CALL_FAILURE, &failure, sizeof(failure));
}

static void keep_activity(struct boot_end *end, const struct activity *activity)
{
	struct activity *copy = malloc(sizeof(*copy));

	if (!copy)
		return;
	*copy = *activity;
	snapshot_add(&end->snapshot, copy);
}

void summary_add_boot(struct monitor_summary *total, const struct monitor_summary *boot)
{
	total->agent_ready |= boot->agent_ready;
	memcpy(total->agent_error, boot->agent_error, sizeof(total->agent_error) - 1);
	total->reports += boot->reports;
	total->complaints += boot->complaints;
	total->suppressed += boot->suppressed;
	total->unreported += boot->unreported;
	total->exact += boot->exact;
	total->guarded += boot->guarded;
	total->tagged += boot->tagged;
	total->skipped += boot->skipped;
	total->instrumented += boot->instrumented;
	patch_counts_add(&total->patched, &boot->patched);
	total->gaps |= boot->gaps;
	total->no_watch_matched |= boot->no_watch_matched;
	total->leak_scans += boot->leak_scans;
	total->sweep = boot->sweep;
	total->hypercalls += boot->hypercalls;
	total->traps += boot->traps;
	total->steps += boot->steps;
	total->permission_changes += boot->permission_changes;
	total->monitor_bytes = max_u64(total->monitor_bytes, boot->monitor_bytes);
}

static void keep_end(struct boot_end *end, const union payload *payload)
{
	summary_add_boot(&end->summary, &payload->end.summary);
	end->result = payload->end.result;
	end->detail = payload->end.detail;
	end->result.detail = end->detail.text[0] ? end->detail.text : NULL;
	end->result.snapshot = end->snapshot.nr_stacks ? &end->snapshot : NULL;
}

static bool receive(int fd, pid_t child, struct header *header, union payload *payload)
{
	struct pollfd fds[] = { { fd, POLLIN, 0 }, { child ? stop_fd() : -1, POLLIN, 0 } };

	while (poll(fds, ARRAY_SIZE(fds), -1) < 0 || !fds[0].revents) {
		/* It stays pending here, in case the child is past caring. */
		if (fds[1].revents) {
			kill(child, stop_pending());
			fds[1].fd = -1;
		}
	}
	return !read_exactly(fd, header, sizeof(*header)) && header->len <= sizeof(*payload) &&
	       !read_exactly(fd, payload, header->len);
}

/* @child is 0 if it waits for no receipt. */
static int take_calls(int fd, pid_t child, bool only_one, const struct boot_listener *listener,
		      struct boot_end *end, struct text *pieces, struct error *err)
{
	union payload *payload = malloc(sizeof(*payload));
	int ret = fail(err, -EIO, "the process that ran the guest gave no result");
	struct header header;

	while (payload && ret <= 0 && receive(fd, child, &header, payload)) {
		switch (header.call) {
		case CALL_FINDING:
			end->has_reports |= !payload->finding.is_warning;
			listener->on_finding(listener->context, &payload->finding);
			break;
		case CALL_WARNING:
			listener->on_warning(listener->context, payload->bytes);
			break;
		case CALL_STDOUT:
			listener->on_stdout(listener->context, payload->bytes, header.len);
			break;
		case CALL_PIECE:
			text_append(pieces, payload->bytes, header.len);
			break;
		case CALL_COVERAGE:
			text_append(pieces, payload->bytes, header.len);
			if (map_is_sound((const void *)pieces->data, pieces->len))
				listener->on_coverage(listener->context,
						      (const void *)pieces->data);
			pieces->len = 0;
			break;
		case CALL_ANSWER:
			text_append(pieces, payload->bytes, header.len);
			ret = 1;
			break;
		case CALL_ACTIVITY:
			keep_activity(end, &payload->activity);
			break;
		case CALL_END:
			keep_end(end, payload);
			ret = 0;
			break;
		case CALL_FAILURE:
			ret = payload->failure.code;
			*err = payload->failure.err;
			break;
		}
		if (child)
			write_all(fd, "", 1);
		if (only_one) {
			ret = header.call < CALL_END && header.call != CALL_ANSWER ? TUNNEL_GOES_ON
										   : ret;
			break;
		}
	}
	free(payload);
	return ret;
}

int tunnel_leave(int fd, pid_t child, const struct boot_listener *listener, struct boot_end *end,
		 struct error *err)
{
	struct text pieces = { 0 };
	int ret = take_calls(fd, child, false, listener, end, &pieces, err);

	text_free(&pieces);
	return ret;
}

int tunnel_await_answer(int fd, const struct boot_listener *listener, struct boot_end *end,
			struct text *answer, struct error *err)
{
	answer->len = 0;
	return take_calls(fd, 0, false, listener, end, answer, err);
}

int tunnel_take_call(int fd, const struct boot_listener *listener, struct boot_end *end,
		     struct text *pieces, struct error *err)
{
	int ret = take_calls(fd, 0, true, listener, end, pieces, err);

	if (ret != TUNNEL_GOES_ON)
		pieces->len = 0;
	return ret;
}
