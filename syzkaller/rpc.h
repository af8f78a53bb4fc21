/* SPDX-License-Identifier: MIT */
/*
 * JSON-RPC 1.0 on stdin and stdout, as Go speaks it: a line for each call, and one for each reply.
 * Many calls are under way at once, and are answered in any order.
 */
#ifndef HVSAN_SYZKALLER_RPC_H
#define HVSAN_SYZKALLER_RPC_H

#include <json.h>
#include <poll.h>

#include "guest-agent/init/session/frames.h"
#include "util/error.h"

/* Starts out zeroed. */
struct rpc {
	bool is_open, has_ended;
	int in, out;
	struct queue unread, unwritten;
	size_t nr_searched; /* bytes of @unread that hold no line's end */
};

/* Each is answered exactly once, which frees it. */
struct call {
	struct rpc *rpc;
	json_object *request;
	const char *method;  /* without its "ProxyVM." */
	json_object *params; /* an object */
};

/* Take over stdin and stdout. What else is printed to the latter goes to stderr. */
int rpc_open(struct rpc *rpc, struct error *err);
/*
 * Wait for the first call of @method, and get its parameters. It and those before it stay
 * unread.
 */
int rpc_look_ahead(struct rpc *rpc, const char *method, json_object **params, struct error *err);

/* Before and after poll(), on the same @fds. */
void rpc_await(const struct rpc *rpc, struct pollfd fds[2]);
void rpc_serve(struct rpc *rpc, const struct pollfd fds[2]);
/* The next call, or NULL. What is no call gets an error, and is passed over. */
struct call *rpc_take(struct rpc *rpc);
/* Write what is left, unless nobody reads it. */
void rpc_close(struct rpc *rpc);

/* NULL unless @object has such a string, with no NUL in it. */
const char *rpc_string(json_object *object, const char *key);
/* -1 unless it has such a number, from 0 to @max. */
int rpc_number(json_object *object, const char *key, int max);

/* These take *@call, which may be NULL, and leave NULL. @result may be NULL for an empty one. */
void rpc_reply(struct call **call, json_object *result);
void rpc_reply_string(struct call **call, const char *key, const char *value);
void rpc_refuse(struct call **call, const char *fmt, ...) PRINTF_LIKE(2, 3);

#endif
