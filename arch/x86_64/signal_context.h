/* SPDX-License-Identifier: MIT */
/* The registers of one of hvsan's own threads, as its signal handler sees them. */
#ifndef HVSAN_ARCH_X86_64_SIGNAL_CONTEXT_H
#define HVSAN_ARCH_X86_64_SIGNAL_CONTEXT_H

#include <ucontext.h>

/* Make the system call that raised the signal return @result. */
static inline void signal_context_set_result(ucontext_t *context, long result)
{
	context->uc_mcontext.gregs[REG_RAX] = result;
}

#endif
