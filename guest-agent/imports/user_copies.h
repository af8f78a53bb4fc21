/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Copies to and from user space, with a check of the kernel's side, whatever their size. */
#ifndef HVSAN_IMPORTS_USER_COPIES_H
#define HVSAN_IMPORTS_USER_COPIES_H

#include "heap/slot.h"
#include "imports/reach.h"

extern const struct import user_copy_imports[];

/*
 * Report a copy that leaves @slot's object, unless the copy itself will trap; true if it is not
 * judged bad now. The monitor opens an object's page when its site turns hot, which can be in the
 * middle of the copy, so for slack that is closed now, the choice is the monitor's.
 */
bool user_copy_judge(const struct origin *origin, const struct slot *slot, const void *start,
		     size_t size, u8 flags);

/* Hardened usercopy's check has had this task's next copy judged already. */
void user_copy_was_judged(const void *start, size_t size);

#endif
