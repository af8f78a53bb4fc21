// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Turning the call of an allocator function into a request, and back. */
#include "hooks/request.h"
#include "sleep/sleep.h"
#include "watch/watch.h"

static const struct allocator_function *function_of(const struct call *call)
{
	return container_of(call->hook, struct allocator_function, hook);
}

/* An argument that nobody looks at goes to the first word, which is then put right. */
static __always_inline void decode(struct request *request, const struct call *call)
{
	const struct allocator_function *function = function_of(call);
	unsigned long *words = (unsigned long *)request;
	size_t i;

#pragma GCC unroll 16
	for (i = ARG(pointer); i < sizeof(*request) / sizeof(*words); i++)
		WRITE_ONCE(words[i], 0);
	for (i = 0; i < function->nr_args; i++)
		words[function->members[i]] = call->args[i];
	request->call = (struct call *)call;
	request->origin = call_origin(call);
}

struct call *request_to_call(const struct request *request)
{
	const struct allocator_function *function = function_of(request->call);
	const unsigned long *words = (const unsigned long *)request;
	size_t i;

	for (i = 0; i < function->nr_args; i++) {
		if (function->members[i] != ARG_UNUSED)
			request->call->args[i] = words[function->members[i]];
	}
	return request->call;
}

static bool select_call(const struct call *call)
{
	const struct handler *handler = function_of(call)->handler;
	struct request request;

	decode(&request, call);
	if (handler->wants && handler->wants(&request))
		return true;
	return handler->can_watch && handler->can_watch(&request) && watch_preselect(call);
}

static unsigned long handle_call(struct call *call)
{
	struct request request;

	decode(&request, call);
	/* A task that is itself reclaiming memory never waits for it. */
	if (gfpflags_allow_blocking(request.gfp) && !(current->flags & PF_MEMALLOC))
		sleep_check(&request.origin);
	return function_of(call)->handler->handle(&request);
}

const struct allocator_function *allocator_function_of(const struct hook *hook)
{
	return hook->handle == handle_call ? container_of(hook, struct allocator_function, hook)
					   : NULL;
}

bool any_request(const struct request *request)
{
	return true;
}

static bool takes_every_call(const struct handler *handler)
{
	return handler->can_watch ? handler->can_watch == any_request && watch_preselects_all()
				  : !handler->wants;
}

int allocator_function_hook(struct allocator_function *function)
{
	const struct handler *handler = function->handler;
	struct hook *hook = &function->hook;

	memcpy(hook->names, function->names, sizeof(hook->names));
	hook->optional = function->optional;
	hook->wants = takes_every_call(handler) ? NULL : select_call;
	hook->handle = handle_call;
	return hooks_add(hook, 1);
}
