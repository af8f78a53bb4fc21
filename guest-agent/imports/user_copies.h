/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Copies to and from user space, with a check of the kernel's side, whatever their size. */
#ifndef HVSAN_IMPORTS_USER_COPIES_H
#define HVSAN_IMPORTS_USER_COPIES_H

#include "imports/reach.h"

extern const struct import user_copy_imports[];

/* Hardened usercopy's check has had this task's next copy judged already. */
void user_copy_was_judged(const void *start, size_t size);

#endif
