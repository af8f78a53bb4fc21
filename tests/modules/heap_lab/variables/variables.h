/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Stack and global variables, which only an instrumented build can check. A variable lasts for one
 * step, so the step before it says what to do to it:
 *
 *	echo 'to_memset; local 0 14' > /proc/heap_lab
 */
#ifndef HEAP_LAB_VARIABLES_H
#define HEAP_LAB_VARIABLES_H

#include "../lab.h"

/* Each touches exactly @size bytes. */
typedef void lab_toucher(char *at, size_t size);

extern lab_toucher *lab_touch;

#define TOUCHER(name)                               \
	static lab_toucher touch_##name;            \
	ACTION(to_##name, lab_touch = touch_##name) \
	static void touch_##name(char *at, size_t size)

/* No tail call: the toucher is to show in the stack. */
#define TOUCH(name, call)  \
	TOUCHER(name)      \
	{                  \
		call;      \
		barrier(); \
	}

#endif
