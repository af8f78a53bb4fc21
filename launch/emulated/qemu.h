/* SPDX-License-Identifier: MIT */
/* The QEMU process that runs the emulated host. */
#ifndef HVSAN_LAUNCH_EMULATED_QEMU_H
#define HVSAN_LAUNCH_EMULATED_QEMU_H

#include <sys/types.h>

#include "launch/emulated/job.h"

#define QEMU_BARE "-nodefaults -no-user-config -no-reboot -display none -accel tcg"

struct qemu {
	pid_t pid;
	int log_fd; /* QEMU's own messages and the host's console */
	int control_port, unused_port;
	int stream_ports[LINK_MAX_STREAMS];
	int monitor; /* only if it is to be saved */
};

struct qemu_spec {
	const struct emulated_job *job;
	int initramfs_fd;
	uint64_t parcel_size;
	const char *saved;  /* a file to take the booted machine from, or NULL */
	const char *saving; /* or one for QEMU_SAVE to write, or NULL */
};

/* For its monitor. */
#define QEMU_SAVE \
	"migrate_set_parameter max-bandwidth 100G\nmigrate \"exec:cat >\\\"$HVSAN_SAVED_HOST\\\"\"\ninfo migrate\nquit\n"

int qemu_find(const struct target *target, char path[PATH_MAX], struct error *err);
/* Whether guests go without CMPXCHG16B under this @program, and so are below x86-64-v2. */
bool qemu_hides_cmpxchg16b(const struct target *target, const char *program);

/* The program, and its arguments that name no descriptor. A saved machine needs the same. */
int qemu_describe(const struct qemu_spec *spec, struct string_list *argv, struct error *err);
int qemu_start(struct qemu *qemu, const struct qemu_spec *spec, struct error *err);
/* End QEMU. The ports stay open, and read as ended. */
void qemu_kill(struct qemu *qemu);
void qemu_read_log(const struct qemu *qemu, struct text *log);
void qemu_close(struct qemu *qemu);
/* How many CPUs the emulated host's kernel leaves for init to start. */
unsigned int qemu_late_cpus(const struct emulated_job *job);

#endif
