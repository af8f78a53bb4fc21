// SPDX-License-Identifier: MIT
#include "vmm/vfio/routes.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

int routes_init(struct routes *routes, const struct kvm_handles *kvm, size_t max_messages,
		struct error *err)
{
	struct kvm_irq_routing *table;

	table = calloc(1, sizeof(*table) +
				  (KVM_MAX_LINE_ROUTES + max_messages) * sizeof(*table->entries));
	if (!table)
		return fail(err, -ENOMEM, "out of memory for the guest's interrupts");
	table->nr = arch_line_routes(table->entries);
	*routes = (struct routes){ kvm->vm, table, table->nr };
	return 0;
}

void routes_free(struct routes *routes)
{
	free(routes->table);
}

int routes_set_msi(struct routes *routes, unsigned int gsi, uint64_t address, uint32_t data,
		   struct error *err)
{
	const struct kvm_irq_routing_msi msi = { address, address >> 32, data, { 0 } };
	struct kvm_irq_routing *table = routes->table;
	unsigned int i = routes->nr_line_routes;

	while (i < table->nr && table->entries[i].gsi != gsi)
		i++;
	if (i == table->nr)
		table->nr++;
	else if (!memcmp(&table->entries[i].u.msi, &msi, sizeof(msi)))
		return 0;
	table->entries[i] = (struct kvm_irq_routing_entry){
		.gsi = gsi,
		.type = KVM_IRQ_ROUTING_MSI,
		.u.msi = msi,
	};
	if (ioctl(routes->vm, KVM_SET_GSI_ROUTING, table))
		return fail_errno(err, "KVM cannot route its interrupt");
	return 0;
}
