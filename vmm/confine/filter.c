// SPDX-License-Identifier: MIT
/*
 * Which call a function makes depends on the architecture and on the C library's version, so each
 * is here in all its spellings. A name that this machine or this libseccomp lacks is passed over.
 */
#include "vmm/confine/filter.h"

#include <asm/ioctls.h>
#include <asm/termbits.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/kvm.h>
#include <linux/prctl.h>
#include <linux/sockios.h>
#include <linux/vfio.h>
#include <seccomp.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#define EVERYONE 0
#define WRITING (O_ACCMODE | O_CREAT | O_TRUNC)

/* Conditions on an argument. The kernel looks only at the low half of an int. */
#define BITS(n, mask, value) .condition = { n, SCMP_CMP_MASKED_EQ, mask, value }
#define IS(n, value) BITS(n, UINT32_MAX, value)

struct rule {
	enum rights holders; /* any one of them will do */
	const char *calls;
	struct scmp_arg_cmp condition;
	int refusal; /* an errno to answer with, and no alarm */
};

static const struct rule rules[] = {
	/* Memory, threads, signals and time. */
	{ EVERYONE, .calls = "brk munmap mremap madvise futex sched_yield sched_getaffinity rseq" },
	{ EVERYONE, "mmap mprotect", BITS(2, PROT_EXEC, 0) },
	{ EVERYONE, "prctl", IS(0, PR_SET_VMA) },
	{ EVERYONE, .calls = "exit exit_group restart_syscall sigaltstack rt_sigaction" },
	{ EVERYONE, .calls = "rt_sigreturn rt_sigprocmask rt_sigpending rt_sigtimedwait" },
	{ EVERYONE, .calls = "clock_gettime gettimeofday time nanosleep clock_nanosleep" },
	{ EVERYONE, .calls = "getpid gettid getuid geteuid getgid getegid getrandom sysinfo" },
	{ EVERYONE, .calls = "read readv pread64 write writev lseek poll ppoll fcntl close" },
	/* A thread that meets a bug reads debug info; malloc() and libslirp read files too. */
	{ EVERYONE, "open", BITS(1, WRITING, 0) },
	{ EVERYONE, "openat", BITS(2, WRITING, 0) },
	{ EVERYONE, .calls = "stat lstat fstat newfstatat statx readlink readlinkat getcwd" },
	{ EVERYONE, .calls = "access faccessat faccessat2 memfd_create" },
	{ EVERYONE, "ioctl", IS(1, TCGETS) },
	{ EVERYONE, "ioctl", IS(1, TCGETS2) },
	/*
	 * Libraries can do without a plug-in or a helper program. They also block every signal
	 * while they start one, so an alarm there would kill.
	 */
	{ EVERYONE, "mmap mprotect", BITS(2, PROT_EXEC, PROT_EXEC), EPERM },
	{ EVERYONE, "clone clone3 fork vfork", .refusal = EPERM },

	/*
	 * Besides raising interrupts, a device's thread drains the agent's events, which can split
	 * stage-2 pages. It may also see the command start, which makes the terminal raw.
	 */
	{ MAY_INTERRUPT, "ioctl", IS(1, KVM_IRQ_LINE) },
	{ MAY_INTERRUPT, "ioctl", IS(1, KVM_SIGNAL_MSI) },
	{ MAY_INTERRUPT, "ioctl", IS(1, KVM_SET_USER_MEMORY_REGION) },
	{ MAY_INTERRUPT | MAY_RUN_VCPU, "ioctl", IS(1, TIOCGWINSZ) },
	{ MAY_INTERRUPT | MAY_RUN_VCPU, "ioctl", IS(1, TCSETS) },
	{ MAY_INTERRUPT | MAY_RUN_VCPU, "ioctl", IS(1, TCSETS2) },
	{ MAY_RUN_VCPU, "ioctl",
	  BITS(1, _IOC_TYPEMASK << _IOC_TYPESHIFT, KVMIO << _IOC_TYPESHIFT) },
	{ MAY_RUN_VCPU, "sched_setaffinity", IS(0, 0) },

	{ MAY_READ_SHARES, .calls = "openat2 getdents64 fstatfs fsync fdatasync" },
	{ MAY_WRITE_SHARES, .calls = "pwrite64 truncate ftruncate utimensat fchownat" },
	{ MAY_WRITE_SHARES, .calls = "mkdirat mknodat linkat symlinkat chmod fchmodat fchmodat2" },
	{ MAY_WRITE_SHARES | MAY_WRITE_RESULTS, .calls = "open openat fchmod unlink unlinkat" },
	{ MAY_WRITE_SHARES | MAY_WRITE_RESULTS, .calls = "rename renameat renameat2" },
	{ MAY_WRITE_RESULTS, .calls = "fsync ftruncate" },
	{ MAY_USE_DISK, .calls = "preadv pwritev fdatasync" },
	/* A device's registers and interrupts. What the IOMMU maps is settled before any filter. */
	{ MAY_USE_VFIO, .calls = "pwrite64 eventfd2" },
	{ MAY_USE_VFIO, "ioctl", IS(1, VFIO_DEVICE_SET_IRQS) },

	{ MAY_PASS_FRAMES, .calls = "sendto recvfrom shutdown" },
	{ MAY_CONNECT, "socket", IS(0, AF_INET) },
	{ MAY_CONNECT, "socket", IS(0, AF_INET6) },
	{ MAY_CONNECT, .calls = "bind connect listen accept accept4 sendmsg recvmsg" },
	{ MAY_CONNECT, .calls = "getsockopt setsockopt getsockname getpeername" },
	{ MAY_CONNECT, "ioctl", IS(1, FIONREAD) },
	{ MAY_CONNECT, "ioctl", IS(1, FIONBIO) },
	/* For a name server with an interface in its address. */
	{ MAY_CONNECT, "socket", IS(0, AF_UNIX), EAFNOSUPPORT },
	{ MAY_CONNECT, "ioctl", IS(1, SIOCGIFINDEX) },
};

static int add_rule(scmp_filter_ctx filter, const struct rule *rule)
{
	uint32_t action = rule->refusal ? SCMP_ACT_ERRNO(rule->refusal) : SCMP_ACT_ALLOW;
	const char *rest = rule->calls;
	int ret = 0;

	while (!ret && *rest) {
		int len = (int)strcspn(rest, " "), call;
		char name[32];

		snprintf(name, sizeof(name), "%.*s", len, rest);
		rest += len + (rest[len] == ' ');
		call = seccomp_syscall_resolve_name(name);
		if (call >= 0)
			ret = seccomp_rule_add_array(filter, action, call, rule->condition.op != 0,
						     &rule->condition);
	}
	return ret;
}

int filter_install(enum rights rights)
{
	const struct rule own_threads = { EVERYONE, "tgkill", IS(0, getpid()) };
	scmp_filter_ctx filter = seccomp_init(SCMP_ACT_TRAP);
	int ret;

	if (!filter)
		return -ENOMEM;
	/* KVM_RUN is the hot call. */
	ret = seccomp_syscall_priority(filter, SCMP_SYS(ioctl), UINT8_MAX)
		      ?: add_rule(filter, &own_threads);
	for (size_t i = 0; !ret && i < ARRAY_SIZE(rules); i++)
		if (rules[i].holders == EVERYONE || (rules[i].holders & rights))
			ret = add_rule(filter, &rules[i]);
	ret = ret ?: seccomp_load(filter);
	seccomp_release(filter);
	return ret == -ECANCELED ? -ENOSYS : ret;
}
