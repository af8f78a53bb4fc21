/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Finding out where this kernel's allocator functions have their arguments. */
#ifndef HVSAN_HOOKS_PROTOTYPE_H
#define HVSAN_HOOKS_PROTOTYPE_H

#include "hooks/request.h"

/* Fill in the @members of a function that has been hooked. A missing argument ends the run. */
int prototype_resolve(struct allocator_function *function);

#endif
