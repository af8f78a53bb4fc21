// SPDX-License-Identifier: MIT
#include "launch/emulated/init/cpus.h"

#include <fcntl.h>
#include <linux/kvm.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

#include "launch/emulated/init/support.h"
#include "util/file.h"

/*
 * KVM patches its own hot paths, and the scheduler, when the first VM or the first disabled APIC
 * comes and when the last goes. Hold one of each for good: a vCPU that never runs.
 */
static void hold_static_keys(void)
{
	int vm = ioctl(move_fd(open("/dev/kvm", O_RDWR)), KVM_CREATE_VM, 0UL);

	if (vm < 0 || ioctl(vm, KVM_CREATE_IRQCHIP, 0UL))
		die("KVM makes no virtual machine");
	move_fd(ioctl(vm, KVM_CREATE_VCPU, 0UL));
	close(vm);
}

void start_late_cpus(unsigned int count)
{
	char path[PATH_MAX];
	cpu_set_t cpus;

	hold_static_keys();
	CPU_ZERO(&cpus);
	for (unsigned int cpu = 1; cpu <= count; cpu++) {
		if (write_file(path_printf(path, "/sys/devices/system/cpu/cpu%u/online", cpu), "1",
			       1))
			die("cannot start CPU %u", cpu);
		CPU_SET(cpu, &cpus);
	}
	if (sched_setaffinity(0, sizeof(cpus), &cpus))
		die("cannot leave the spare CPU");
}

static void on_every_cpu(void (*work)(void))
{
	cpu_set_t all, one;

	if (sched_getaffinity(0, sizeof(all), &all))
		return;
	for (int cpu = 0; cpu < CPU_SETSIZE; cpu++) {
		if (!CPU_ISSET(cpu, &all))
			continue;
		CPU_ZERO(&one);
		CPU_SET(cpu, &one);
		sched_setaffinity(0, sizeof(one), &one);
		if (work)
			work();
	}
	sched_setaffinity(0, sizeof(all), &all);
}

void interrupt_every_cpu(void)
{
	on_every_cpu(NULL);
}

/* The kernel programs the timer only for an event before all that it knows of, the lost one too. */
static void sleep_until_boot(void)
{
	clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &(struct timespec){ .tv_nsec = 1 }, NULL);
}

void restart_timers(void)
{
	on_every_cpu(sleep_until_boot);
}
