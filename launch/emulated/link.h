/* SPDX-License-Identifier: MIT */
/*
 * What hvsan and the init of its emulated host say to each other. Both come from one build.
 *
 * The initramfs has only init and its drivers, so that a booted host can be saved for any job. All
 * else goes over virtio-serial ports: one for control, on which the job's files come first, and one
 * for each stream, so that a stream whose reader is slow holds up no other.
 */
#ifndef HVSAN_LAUNCH_EMULATED_LINK_H
#define HVSAN_LAUNCH_EMULATED_LINK_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/ioctl.h>
#include <time.h>

#define LINK_FOLDER "/job/files"
#define LINK_JOB "/job/job" /* struct link_job; it comes last */
/* Lists of strings that each end with a NUL. */
#define LINK_ARGV "/job/argv"
#define LINK_ENV "/job/env"
#define LINK_CWD "/job/cwd"
#define LINK_LIVE "/job/live"	  /* paths whose contents must not be cached */
#define LINK_SYSTEM "/job/system" /* a folder whose lib/ is to lie over /lib, or nothing */
#define LINK_VFIO "/job/vfio"	  /* PCI addresses to bind to vfio-pci */
/* Numbered from 0. */
#define LINK_MODULE "/modules/%u" /* in load order */
#define LINK_FILE "/job/files/%u" /* the command finds it open, from LINK_FIRST_FILE_FD on */

/* The 9p tags of the user's root folder, which is exported twice. */
#define LINK_TAG_CACHED "cached"
#define LINK_TAG_LIVE "live"

#define LINK_CONTROL_PORT 1
#define LINK_SOCKET_PORT 2
#define LINK_FIRST_STREAM_PORT 3
#define LINK_MAX_STREAMS 16
#define LINK_FIRST_FILE_FD 17
#define LINK_MAX_FILES 32
#define LINK_MAX_GROUPS 256

/* Each of the job's files begins with this. */
struct link_file {
	char path[24];
	uint64_t size;
};

struct link_stream {
	uint32_t fds; /* a bit for each of the command's descriptors that is this stream */
	bool inbound;
	bool terminal;
};

struct link_job {
	uint32_t uid, gid, umask;
	uint32_t nr_groups, groups[LINK_MAX_GROUPS];
	struct timespec time; /* a saved host's own is of the past */
	uint8_t seed[32];     /* and its random numbers are those of every other run */
	uint32_t nr_files;
	uint32_t nr_late_cpus; /* offline until init starts them; CPU 0 is then a spare */
	uint32_t nr_streams;
	struct link_stream streams[LINK_MAX_STREAMS];
	struct winsize terminal_size;
	int32_t net_fd;	   /* if not 0, where the command finds a packet socket on QEMU's network */
	int32_t socket_fd; /* if not 0, where it finds LINK_SOCKET_PORT itself */
};

enum link_type {
	LINK_BOOTED,  /* from init, which now waits for the job */
	LINK_STARTED, /* from init */
	LINK_EXITED,  /* from init: the value is waitpid()'s status */
	LINK_SIGNAL,  /* to init: send the command this signal */
	LINK_RESIZE,  /* to init: rows << 16 | columns */
	LINK_NUDGE,   /* to init: interrupt every CPU, in case QEMU has lost an interrupt */
};

struct link_message {
	uint32_t type, value;
};

/*
 * Carry one stream: link_send() runs at its source, and link_receive() at the other end of @port.
 * Each returns at the end of the stream. If the receiver cannot write, the sender is told and
 * returns early, so that it can close its source; the receiver then gives that -errno. It gives
 * -ECONNRESET if the port fails first.
 */
void link_send(int fd, int port);
int link_receive(int port, int fd);

#endif
