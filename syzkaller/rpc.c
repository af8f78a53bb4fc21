// SPDX-License-Identifier: MIT
#include "syzkaller/rpc.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "results/formats/json_build.h"
#include "util/file.h"
#include "util/string_list.h"

#define SERVICE "ProxyVM."
/* A call may bring a file. */
#define MAX_LINE (512 * MIB)
#define LAST_WORDS_MS 1000

int rpc_open(struct rpc *rpc, struct error *err)
{
	int nothing;

	if (rpc->is_open)
		return 0;
	if (isatty(STDIN_FILENO))
		return fail(
			err, -EINVAL,
			"it is for syz-manager to start this; --print-config writes its configuration");
	rpc->is_open = true;
	rpc->in = fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
	rpc->out = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
	nothing = open("/dev/null", O_RDONLY | O_CLOEXEC);
	if (rpc->in < 0 || rpc->out < 0 || dup2(nothing, STDIN_FILENO) < 0 ||
	    dup2(STDERR_FILENO, STDOUT_FILENO) < 0 ||
	    fcntl(rpc->out, F_SETFL, fcntl(rpc->out, F_GETFL) | O_NONBLOCK))
		return fail_errno(err, "cannot take over stdin and stdout");
	close(nothing);
	return 0;
}

const char *rpc_string(json_object *object, const char *key)
{
	json_object *value = json_object_object_get(object, key);

	if (!json_object_is_type(value, json_type_string) ||
	    strlen(json_object_get_string(value)) != (size_t)json_object_get_string_len(value))
		return NULL;
	return json_object_get_string(value);
}

int rpc_number(json_object *object, const char *key, int max)
{
	json_object *value = json_object_object_get(object, key);
	int64_t number =
		json_object_is_type(value, json_type_int) ? json_object_get_int64(value) : -1;

	return number < 0 || number > max ? -1 : (int)number;
}

static void answer(struct call **call, json_object *result, const char *error)
{
	json_object *reply = json_object_new_object();

	json_object_object_add(reply, "id",
			       json_object_get(json_object_object_get((*call)->request, "id")));
	json_object_object_add(reply, "result", result);
	json_object_object_add(reply, "error", NULL);
	put_string(reply, "error", error);
	text_printf(&(*call)->rpc->unwritten.bytes, "%s\n",
		    json_object_to_json_string_ext(reply, JSON_C_TO_STRING_PLAIN));
	json_object_put(reply);
	json_object_put((*call)->request);
	free(*call);
	*call = NULL;
}

void rpc_reply(struct call **call, json_object *result)
{
	if (*call)
		answer(call, result ?: json_object_new_object(), NULL);
	else
		json_object_put(result);
}

void rpc_reply_string(struct call **call, const char *key, const char *value)
{
	json_object *result = json_object_new_object();

	json_object_object_add(result, key, json_object_new_string(value));
	rpc_reply(call, result);
}

void rpc_refuse(struct call **call, const char *fmt, ...)
{
	struct error why;
	va_list args;

	va_start(args, fmt);
	vsnprintf(why.text, sizeof(why.text), fmt, args);
	va_end(args);
	if (*call)
		answer(call, NULL, why.text);
}

/* Returns NULL, or what is wrong with the line. */
static const char *parse(struct call *call, const char *line, size_t length)
{
	char *text = strndup(line, length);
	json_object *list;

	call->request = text ? json_tokener_parse(text) : NULL;
	free(text);
	call->method = rpc_string(call->request, "method");
	list = json_object_object_get(call->request, "params");
	if (!call->method || !starts_with(call->method, SERVICE))
		return "a call is a line with one JSON object, whose \"method\" begins with " SERVICE;
	call->method += strlen(SERVICE);
	if (json_object_is_type(list, json_type_array) && json_object_array_length(list) == 1)
		call->params = json_object_array_get_idx(list, 0);
	return json_object_is_type(call->params, json_type_object)
		       ? NULL
		       : "a call's \"params\" are a list of one object";
}

/* The length of the line at @offset in what is unread, with its end; or 0. */
static size_t line_at(const struct rpc *rpc, size_t offset, size_t searched)
{
	size_t size = queue_size(&rpc->unread);
	const char *end =
		searched < size ? memchr(queue_head(&rpc->unread) + searched, '\n', size - searched)
				: NULL;

	return end ? end + 1 - queue_head(&rpc->unread) - offset : 0;
}

int rpc_look_ahead(struct rpc *rpc, const char *method, json_object **params, struct error *err)
{
	size_t offset = 0, searched = 0;

	for (*params = NULL; !*params; searched = offset) {
		struct call call = { 0 };
		size_t length;

		while (!(length = line_at(rpc, offset, searched))) {
			searched = queue_size(&rpc->unread);
			poll(&(struct pollfd){ rpc->in, POLLIN, 0 }, 1, -1);
			if (searched > MAX_LINE || !queue_read(&rpc->unread, rpc->in))
				return fail(err, -EPIPE,
					    "the manager has made no call of " SERVICE "%s",
					    method);
		}
		if (!parse(&call, queue_head(&rpc->unread) + offset, length) &&
		    !strcmp(call.method, method))
			*params = json_object_get(call.params);
		json_object_put(call.request);
		offset += length;
	}
	return 0;
}

struct call *rpc_take(struct rpc *rpc)
{
	size_t length;

	while ((length = line_at(rpc, 0, rpc->nr_searched))) {
		const char *line = queue_head(&rpc->unread), *fault;
		struct call *call = calloc(1, sizeof(*call));

		rpc->unread.start += length;
		rpc->nr_searched = 0;
		if (!call)
			continue;
		call->rpc = rpc;
		fault = parse(call, line, length);
		if (!fault)
			return call;
		rpc_refuse(&call, "%s", fault);
	}
	/* The rest of a line that is too long is no call, and gets the error. */
	if (queue_size(&rpc->unread) > MAX_LINE)
		queue_clear(&rpc->unread);
	rpc->nr_searched = queue_size(&rpc->unread);
	return NULL;
}

void rpc_await(const struct rpc *rpc, struct pollfd fds[2])
{
	fds[0] = (struct pollfd){ rpc->has_ended ? -1 : rpc->in, POLLIN, 0 };
	fds[1] = (struct pollfd){ queue_size(&rpc->unwritten) && !rpc->has_ended ? rpc->out : -1,
				  POLLOUT, 0 };
}

void rpc_serve(struct rpc *rpc, const struct pollfd fds[2])
{
	if ((fds[0].revents && !queue_read(&rpc->unread, rpc->in)) ||
	    !queue_write(&rpc->unwritten, rpc->out))
		rpc->has_ended = true;
}

void rpc_close(struct rpc *rpc)
{
	while (queue_size(&rpc->unwritten) &&
	       poll(&(struct pollfd){ rpc->out, POLLOUT, 0 }, 1, LAST_WORDS_MS) > 0 &&
	       queue_write(&rpc->unwritten, rpc->out))
		continue;
	queue_clear(&rpc->unread);
	queue_clear(&rpc->unwritten);
}
