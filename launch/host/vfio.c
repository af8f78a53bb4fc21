// SPDX-License-Identifier: MIT
#include "launch/host/vfio.h"

#include <linux/capability.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "arch/kvm.h"
#include "vmm/vfio/sysfs.h"

static bool may_lock_any_amount(void)
{
	struct __user_cap_header_struct self = { _LINUX_CAPABILITY_VERSION_3, 0 };
	struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = { 0 };

	return !syscall(SYS_capget, &self, sets) &&
	       (sets[CAP_TO_INDEX(CAP_IPC_LOCK)].effective & CAP_TO_MASK(CAP_IPC_LOCK));
}

static void check_locked_memory(uint64_t needed, struct string_list *lacks)
{
	struct rlimit limit;

	if (getrlimit(RLIMIT_MEMLOCK, &limit))
		return;
	limit.rlim_cur = limit.rlim_max;
	setrlimit(RLIMIT_MEMLOCK, &limit);
	if (limit.rlim_max >= needed || may_lock_any_amount())
		return;
	string_list_printf(
		lacks,
		"a device pins all %ju MiB of the guest's RAM, and the limit on locked memory is %ju MiB; in this shell: sudo prlimit --memlock=%ju --pid $$",
		(uintmax_t)(needed / MIB), (uintmax_t)(limit.rlim_max / MIB), (uintmax_t)needed);
}

void vfio_host_lacks(const struct string_list *addresses, uint64_t memory, uint64_t arena,
		     struct string_list *lacks)
{
	struct guest_ram ram;
	struct error err;

	if (vfio_check_iommu(VFIO_SYSFS, &err))
		string_list_add(lacks, err.text);
	for (size_t i = 0; i < addresses->count; i++)
		vfio_list_lacks(VFIO_SYSFS, VFIO_NODES, addresses->items[i], lacks);
	arch_ram_layout(&ram, memory, arena);
	check_locked_memory(ram_size(&ram), lacks);
}
