/* SPDX-License-Identifier: MIT */
/*
 * The process between the machine and gdb. The machine is confined, or in the emulated host, so it
 * can neither accept a connection nor start a program: it has two pipes. The first byte that it
 * sends says that the guest has halted, and is not passed on.
 */
#ifndef HVSAN_LAUNCH_DEBUG_RELAY_H
#define HVSAN_LAUNCH_DEBUG_RELAY_H

struct relay {
	int from_machine, to_machine;
	int lifeline; /* a socket, which each side closes only by exiting */
	int listener; /* bound, but not yet listening */
	const char *socket_path;
	const char *gdb; /* the program to start, or NULL to wait for the user's */
};

/* Returns when the run and the gdb that it started are both over, or when hvsan has gone. */
void relay_run(const struct relay *relay);

#endif
