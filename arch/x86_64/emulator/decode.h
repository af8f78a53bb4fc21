/* SPDX-License-Identifier: MIT */
/* From instruction bytes to a struct insn_state. */
#ifndef HVSAN_ARCH_X86_64_EMULATOR_DECODE_H
#define HVSAN_ARCH_X86_64_EMULATOR_DECODE_H

#include <stddef.h>

#include "insn_state.h"

/* -EFAULT if the instruction is longer than @len, -EILSEQ if there is none. */
int x86_decode(const uint8_t *bytes, size_t len, struct insn_state *state);

#endif
