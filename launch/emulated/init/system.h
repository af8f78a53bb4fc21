/* SPDX-License-Identifier: MIT */
/* The emulated host's drivers, mounts and network. */
#ifndef HVSAN_LAUNCH_EMULATED_INIT_SYSTEM_H
#define HVSAN_LAUNCH_EMULATED_INIT_SYSTEM_H

#include "launch/emulated/link.h"

/* Where the user's root folder is mounted. */
#define HOST_ROOT "/host"

/* Load the drivers. */
void set_up_system(void);
/* The rest, which no saved host has: the user's files under HOST_ROOT, and the other CPUs. */
void set_up_for_job(const struct link_job *job);
/* A socket that sends and receives the frames of QEMU's network. */
int open_packet_socket(void);

#endif
