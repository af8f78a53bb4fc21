/* SPDX-License-Identifier: MIT */
/* The ways in which an input gets to a driver, in the command's process. */
#ifndef HVSAN_INIT_FUZZ_WAYS_H
#define HVSAN_INIT_FUZZ_WAYS_H

#include <stddef.h>

#include "guest-agent/init/init.h"

struct way {
	const char *name; /* as in PLAN_FUZZ */
	/* @words are the command's. */
	int (*prepare)(const char *target, char *const *words, struct error *err);
	/* @input is aligned, and has room for any. */
	void (*run)(void *input, size_t size);
};

extern const struct way ioctl_way, mount_way, program_way, session_way;

#endif
