// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The handler for alloc_percpu(), whose objects are not watched, but can be made to fail. */
#include "hooks/failure.h"
#include "hooks/handlers/handlers.h"

static unsigned long handle_alloc(struct request *request)
{
	return must_fail(request) ? 0 : request_allocate(request);
}

const struct handler percpu_alloc = { .enabled = fails_allocations, .handle = handle_alloc };
