/* SPDX-License-Identifier: MIT */
/* A dump of the guest in the form of a kernel's /proc/vmcore, for drgn and crash. */
#ifndef HVSAN_VMM_DEBUG_CORE_H
#define HVSAN_VMM_DEBUG_CORE_H

#include "util/error.h"

struct vm;

/* No vCPU may run. @fd is an empty regular file, in which pages of zeros become holes. */
int core_write(struct vm *vm, int fd, struct error *err);

#endif
