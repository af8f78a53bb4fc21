/* SPDX-License-Identifier: MIT */
/*
 * What an hvsan hands to the one that it starts in the emulated host. Building and unpacking are
 * slow there, so the outer one does them, and names the products in hidden --prepared-* options.
 */
#ifndef HVSAN_LAUNCH_PROTOCOL_HANDOVER_H
#define HVSAN_LAUNCH_PROTOCOL_HANDOVER_H

#include <stdint.h>

#include "util/option.h"

struct handover {
	const char *kernel_dir; /* from kernel_unpack(); NULL if nothing was handed over */
	const char *initramfs;
	const char *module_tree; /* NULL if the guest cannot mount one */
	const char *firmware;	 /* NULL if it mounts none */
	const char *plans;	 /* NULL if none are known */
	struct string_list debug_files;
	/* Each is 0 for none. */
	uint64_t arena_size;	 /* it depends on the kernel's configuration */
	unsigned int net_fd;	 /* a packet socket on QEMU's network */
	unsigned int journal_fd; /* see results/journal.h */
	unsigned int plans_fd;	 /* for new ones */
	unsigned int server_fd;	 /* see supervise/server.h */
	bool has_sessions;	 /* as in struct feed_spec, like the next */
	unsigned int replay_fd;
	const char *gdb_symbols; /* the kernel's; NULL without --gdb */
	unsigned int from_gdb_fd, to_gdb_fd;
};

/* To read a struct handover from a command line, and to write one on it. */
extern const struct option_spec handover_options[];
void handover_spell(const struct handover *handover, struct string_list *argv);

void handover_free(struct handover *handover);

#endif
