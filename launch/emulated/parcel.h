/* SPDX-License-Identifier: MIT */
/* A job's files, packed as the emulated host's init takes them from its control port. */
#ifndef HVSAN_LAUNCH_EMULATED_PARCEL_H
#define HVSAN_LAUNCH_EMULATED_PARCEL_H

#include "launch/emulated/job.h"

/* @link has its streams already. Returns the descriptor of a file in memory, or -errno. */
int parcel_pack(const struct emulated_job *job, struct link_job *link, struct error *err);

#endif
