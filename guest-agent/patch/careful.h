/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The agent's end of a careful check, which patched code makes where a quick one has failed. */
#ifndef HVSAN_PATCH_CAREFUL_H
#define HVSAN_PATCH_CAREFUL_H

#include <linux/types.h>

/* What patched code calls, by rules of its own: see each architecture's check_entry.S. */
void check_entry(void);
/* Whether the monitor is to look at an access. @word is of enum hvsan_check. */
unsigned long access_is_in_doubt(unsigned long address, u32 word, unsigned long operand);

#endif
