/* SPDX-License-Identifier: MIT */
/* The system calls behind each right. */
#ifndef HVSAN_VMM_CONFINE_FILTER_H
#define HVSAN_VMM_CONFINE_FILTER_H

#include "vmm/confine/confine.h"

/* For the calling thread alone. Any other call raises SIGSYS. */
int filter_install(enum rights rights);

#endif
