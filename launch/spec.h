/* SPDX-License-Identifier: MIT */
/*
 * The description of a run: what the user asked for, with every default filled in, and with no file
 * looked at yet. The command line makes one from hvsan's options, and libvirt/ from QEMU's.
 */
#ifndef HVSAN_LAUNCH_SPEC_H
#define HVSAN_LAUNCH_SPEC_H

#include "launch/host/target.h"
#include "launch/modules/build_options.h"
#include "monitor/config/checks.h"
#include "results/formats/formats.h"
#include "util/string_list.h"

#define FAIL_EACH "each"
#define FAIL_ALLOC_IN_DOMAIN \
	"--fail-alloc repeats a command, so it is for hvsan run, and not for a domain"

/* The guest runs inputs, and not a command. Its disks and shares then never change. */
struct feed_spec {
	const char *way; /* as in PLAN_FUZZ; NULL for any other run */
	const char *target;
	/*
	 * If not 0, a file with all inputs, each after its uint32_t size. Otherwise they are
	 * served.
	 */
	int replay_fd;
	bool has_sessions; /* as INPUTS_SESSIONS says */
};

/* It owns its lists and @append. The strings that it points to must outlive it. */
struct run_spec {
	/* What boots. */
	const struct target *target;
	const char
		*system; /* the root folder that has the kernel and its compiler; NULL for ours */
	const char *kernel; /* as kernel_find() takes it */
	const char *initrd; /* if not NULL, the guest boots a system of its own, not a command */
	struct text append;
	struct string_list modules, added;
	struct build_options build;
	struct string_list command; /* empty for a shell */
	struct feed_spec feed;

	/* The machine. */
	unsigned int cpus;
	uint64_t memory;
	const char *root;
	struct string_list shares, disks;
	bool net;
	struct string_list vfio;    /* PCI addresses, as the kernel spells them */
	struct string_list devices; /* QEMU's models, each with its options */
	unsigned int timeout;	    /* seconds; 0 for none */
	unsigned int stall_timeout; /* the same, without progress and before the command starts */
	bool no_seccomp;

	/* What is checked. */
	struct check_options checks;
	struct string_list watches; /* as watch_parse() takes them */
	struct string_list suppressions;

	/* Where the results go. A path is NULL if that file is not wanted. */
	const char *console;
	const char *results[NR_FORMATS];
	unsigned int error_exitcode;
	const char *core;
	const char *gdb; /* a socket's path; empty if hvsan is to start gdb itself */

	/*
	 * For when a second hvsan carries out the run: the options, as --name=value, that go to it
	 * as the user typed them. See protocol/spell.h.
	 */
	struct string_list forwarded;
};

/* Whether the run may take many boots. */
bool run_spec_is_sweep(const struct run_spec *spec);

/* Fill in the defaults. */
void run_spec_init(struct run_spec *spec);
void run_spec_free(struct run_spec *spec);

#endif
