/* SPDX-License-Identifier: MIT */
/* KVM's table of interrupt routes, which says what message an irqfd's signal turns into. */
#ifndef HVSAN_VMM_VFIO_ROUTES_H
#define HVSAN_VMM_VFIO_ROUTES_H

#include "arch/kvm.h"

/* KVM takes only whole tables, so this one starts with the lines that KVM began with. */
struct routes {
	int vm;
	struct kvm_irq_routing *table;
	unsigned int nr_line_routes;
};

int routes_init(struct routes *routes, const struct kvm_handles *kvm, size_t max_messages,
		struct error *err);
void routes_free(struct routes *routes);

/* KVM's number for message @index, which is below routes_init()'s limit. No line has it. */
static inline unsigned int routes_gsi(const struct routes *routes, unsigned int index)
{
	return routes->nr_line_routes + index;
}

int routes_set_msi(struct routes *routes, unsigned int gsi, uint64_t address, uint32_t data,
		   struct error *err);

#endif
