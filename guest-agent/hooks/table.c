// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Hooking the functions of functions.h that this kernel has. */
#include "hooks/table.h"
#include "heap/stores/pages.h"
#include "hooks/arguments.h"
#include "hooks/handlers/handlers.h"
#include "hooks/prototype.h"

#define BY(handler) (&(handler))
#define OPTIONAL .optional = true
#define NEEDED_WITH(option) .optional = !IS_ENABLED(option)
#define ONLY_WITH(function) .only_with = (function), OPTIONAL
#define UNLESS(function) .unless = (function)
#define STORE_IN(pointer) .store_address = (&(pointer))

static struct allocator_function functions[] = {
#include "hooks/functions.h"
};

static bool applies(const struct allocator_function *function)
{
	return (!function->handler->enabled || function->handler->enabled()) &&
	       (!function->only_with || kernel_function(function->only_with)) &&
	       (!function->unless || !kernel_function(function->unless));
}

static int hook_function(struct allocator_function *function)
{
	int error = allocator_function_hook(function);

	if (error || !function->hook.address)
		return error;
	if (function->store_address)
		*(unsigned long *)function->store_address = function->hook.address;
	return prototype_resolve(function);
}

int allocator_hooks_init(void)
{
	int error = 0;
	size_t i;

	for (i = 0; i < ARRAY_SIZE(functions) && !error; i++) {
		if (applies(&functions[i]))
			error = hook_function(&functions[i]);
	}
	return error ?: page_free_tracepoint_init();
}
