/* SPDX-License-Identifier: MIT */
/* User-mode networking by libslirp, on a thread of its own, behind a socket of Ethernet frames. */
#ifndef HVSAN_VMM_DEVICES_SLIRP_H
#define HVSAN_VMM_DEVICES_SLIRP_H

#include "util/error.h"

#define MAX_FRAME_SIZE (64 * KIB)

struct user_network;

/* Returns the guest's end of the socket, which the network keeps owning, or -errno. */
int user_network_start(struct user_network **started, struct error *err);
/* Takes NULL. */
void user_network_destroy(struct user_network *network);

#endif
