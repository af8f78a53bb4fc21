/* SPDX-License-Identifier: MIT */
/*
 * What the launcher tells the guest's init, and what it puts into the initramfs.
 *
 * The initramfs, best left uncompressed, holds:
 *
 *	/init		this program
 *	PLAN_BUSYBOX	a static BusyBox; init links its applets and makes all other folders
 *	PLAN_FILE	the plan
 *	PLAN_ADD_DIR/	if there are any, the files that belong in the working directory
 *	PLAN_FIRMWARE_DIR/  likewise, those that belong in /lib/firmware/updates
 *	PLAN_DIR/...	the modules that the plan names, uncompressed
 *
 * The plan is a run of records. A record is three strings, each ended by a NUL: a keyword and two
 * values, of which unused ones are empty. Init takes the keywords in the order in which they are
 * listed here, and the records of one keyword in the order of the file.
 */
#ifndef HVSAN_INIT_PLAN_H
#define HVSAN_INIT_PLAN_H

#define PLAN_DIR "/.hvsan"
#define PLAN_FILE PLAN_DIR "/plan"
#define PLAN_ADD_DIR PLAN_DIR "/add"
#define PLAN_FIRMWARE_DIR PLAN_DIR "/firmware"
#define PLAN_BUSYBOX "/bin/busybox"

/*
 * FILE: a module that init itself needs, after those it depends on. Unless they are built in, these
 * are virtio_pci and virtio_console; 9pnet_virtio and 9p for any folder; overlay for PLAN_ROOT.
 * configfs and virtio_rng come here too, since modules load faster before the agent.
 */
#define PLAN_DRIVER "driver"
/* TAG: the share that becomes the root, under a throw-away writable layer. */
#define PLAN_ROOT "root"
/*
 * TAG, INDEX: the read-only share to mount on /lib/modules/RELEASE, for modprobe. If there is an
 * INDEX, a folder with modules.dep, that goes there instead, and the share on "kernel" in it.
 */
#define PLAN_MODULE_TREE "module-tree"
/* TAG: a read-only share for /lib/firmware/RELEASE, which leaves the folder above it writable. */
#define PLAN_FIRMWARE_TREE "firmware-tree"
/* TAG, PATH: a writable share. PATH is absolute, and is made if need be. */
#define PLAN_SHARE "share"
/* TAG, PATH: the same, but read-only, and under a throw-away writable layer. */
#define PLAN_THROWAWAY_SHARE "throwaway-share"
/* PATH: the working directory, made if need be. Without this record it is PLAN_DEFAULT_CWD. */
#define PLAN_CWD "cwd"
/* FILE, PARAMETERS: the agent. */
#define PLAN_AGENT "agent"
/*
 * FILE, PARAMETERS: a module to load under the agent's eyes, after those it depends on; no error
 * if it is loaded already. Disks need virtio_blk here, and the network virtio_net.
 */
#define PLAN_MODULE "module"
/* The same, in turn with those, but failure is no error: a soft dependency. */
#define PLAN_MODULE_OPTIONAL "module-optional"
/* Configure eth0 for the user-mode network. */
#define PLAN_NET "net"
/* NAME, VALUE: the command's environment. PATH, HOME and TERM have defaults. */
#define PLAN_ENV "env"
/* WORD: the command, one record for each word. With none, it is an interactive shell. */
#define PLAN_ARG "arg"
/*
 * WAY, TARGET: run the agent's inputs by "ioctl", "mount", "program" or "session". See
 * fuzz/ways.h.
 */
#define PLAN_FUZZ "fuzz"
/* Have the agent scan for leaks when the command has ended. */
#define PLAN_LEAKS "leaks"
/* Load the modules, run the command and unload the watched ones, as often as the agent says. */
#define PLAN_ROUNDS "rounds"

/*
 * PATH: the guest's own init. With this record, init loads only the agent and the modules, removes
 * PLAN_DIR, and becomes that program. It needs no BusyBox, and may lie anywhere itself.
 */
#define PLAN_CHAIN "chain"

#define PLAN_DEFAULT_CWD "/work"

#endif
