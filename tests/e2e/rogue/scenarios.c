// SPDX-License-Identifier: MIT
/* The ways to misbehave. tests/e2e/rogue_test.sh has the outcome of each. */
#include <linux/virtio_config.h>
#include <linux/virtio_ids.h>
#include <linux/virtio_pci.h>
#include <linux/virtio_ring.h>

#include "arch/x86_64/kvm/layout.h"
#include "tests/e2e/rogue/rogue.h"
#include "vmm/devices/pci.h"

#define UNMAPPED 0xffffc00000000000UL
#define QUEUE_SIZE 4

SCENARIO(wrong_number)
{
	hypercall_range(UINT32_MAX, 0, 0);
}

SCENARIO(wrong_length)
{
	struct hvsan_call call;

	hypercall(HVSAN_OP_DRAIN, &call, UINT32_MAX);
}

SCENARIO(wrong_address)
{
	hypercall_at(UNMAPPED);
}

/* Well-formed calls whose every pointer and size is nonsense. */
SCENARIO(wild_arguments)
{
	static const uint32_t range_ops[] = { HVSAN_OP_TRIM, HVSAN_OP_CONSOLE, HVSAN_OP_LOG,
					      HVSAN_OP_SEEN };
	static const uint64_t bases[] = { 0, HEAP, DIRECT_MAP + X86_PCI_MEMORY, UNMAPPED, -PAGE };
	static uint64_t words[sizeof(struct hvsan_report) / sizeof(uint64_t)];

	for (int round = 0; round < 50; round++) {
		for (size_t i = 0; i < ARRAY_SIZE(words); i++)
			words[i] = bases[noise() % ARRAY_SIZE(bases)] + noise() % PAGE;
		for (size_t i = 0; i < ARRAY_SIZE(range_ops); i++)
			hypercall(range_ops[i], words, sizeof(struct hvsan_range_call));
		hypercall(HVSAN_OP_LOOKUP, words, sizeof(struct hvsan_text));
		hypercall(HVSAN_OP_MODULE_LOAD, words, sizeof(struct hvsan_module_call));
		hypercall(HVSAN_OP_REPORT, words, sizeof(struct hvsan_report));
	}
}

SCENARIO(overlapping_objects)
{
	for (int i = 0; i < 2000; i++) {
		uint64_t start = HEAP + noise() % 64 * PAGE, size = (1 + noise() % 16) * PAGE;

		post(HVSAN_EV_ALLOC, start, size);
		if (i % 2)
			post(HVSAN_EV_FREE, start, size);
	}
	*freed_object(5) = 1;
}

SCENARIO(endless_objects)
{
	for (uint64_t start = UNMAPPED;; start += 2 * MIB)
		post(HVSAN_EV_ALLOC, start, PAGE);
}

/* Their sizes differ, or each would only take over the record of the last. */
SCENARIO(huge_objects)
{
	for (uint64_t less = 0;; less ^= PAGE)
		post(HVSAN_EV_ALLOC, UNMAPPED, 2 * shared.config.ram_end - less);
}

/* With an entry that points at its own table, that table is every level, and then the data. */
SCENARIO(looping_page_tables)
{
	const uint64_t slot = 300, window = BIT(shared.config.window_bit);
	uint64_t itself = -BIT(48) | slot << 39 | slot << 30 | slot << 21 | slot << 12;

	top_table[slot] = physical(top_table) | PTE_VALID;
	hypercall_range(HVSAN_OP_CONSOLE, itself, PAGE);
	top_table[slot] |= window;
	hypercall_range(HVSAN_OP_CONSOLE, itself, PAGE);
	(void)*(volatile char *)itself;
}

/* Every frame pointer leads to its own frame, and every return address to the faulting code. */
SCENARIO(looping_stack)
{
	static uint64_t frames[16 * PAGE];
	uint64_t pc;

	asm("lea 1f(%%rip), %0; 1:" : "=r"(pc));
	for (size_t i = 0; i < ARRAY_SIZE(frames); i++)
		frames[i] = i % 2 ? pc : (uint64_t)&frames[i];
	asm volatile("xchg %0, %%rsp; push %%rbp; mov %%rsp, %%rbp; mov %%rbp, -8(%%rsp)\n"
		     "movb $1, (%1)\n"
		     "pop %%rbp; xchg %0, %%rsp"
		     :
		     : "b"(&frames[PAGE + 1]), "r"(freed_object(1))
		     : "memory");
}

static uint32_t pci_read(unsigned int slot, unsigned int offset)
{
	out32(X86_PCI_CONFIG_PORT, BIT(31) | slot << 11 | offset);
	return in32(X86_PCI_CONFIG_PORT + 4);
}

static uint64_t find_device(unsigned int id)
{
	unsigned int slot = 0;

	while (pci_read(slot, 0) >> 16 != 0x1040 + id)
		slot++;
	return DIRECT_MAP + (pci_read(slot, 0x10) & ~0xfU);
}

/* Offer the entropy device one chain that starts with @first. */
static void offer(struct vring_desc first)
{
	static struct vring_desc descriptors[QUEUE_SIZE] __attribute__((aligned(16)));
	static uint16_t available[3 + QUEUE_SIZE] = { 0, 1 };
	static uint32_t used[2 + 2 * QUEUE_SIZE];
	uint64_t bar = find_device(VIRTIO_ID_RNG);
	volatile struct virtio_pci_common_cfg *common = (void *)bar;

	descriptors[0] = first;
	common->guest_feature_select = VIRTIO_F_VERSION_1 / 32;
	common->guest_feature = BIT(VIRTIO_F_VERSION_1 % 32);
	common->device_status = 0xb;
	common->queue_size = QUEUE_SIZE;
	common->queue_desc_lo = physical(descriptors);
	common->queue_avail_lo = physical(available);
	common->queue_used_lo = physical(used);
	common->queue_enable = 1;
	asm volatile("" : : : "memory");
	common->device_status = 0xb | VIRTIO_CONFIG_S_DRIVER_OK;
	/* The notification area is the BAR's second. */
	*(volatile uint16_t *)(bar + PCI_DEVICE_REGISTERS / 4) = 0;
}

SCENARIO(looping_descriptors)
{
	offer((struct vring_desc){ 64 * MIB, 1, VRING_DESC_F_WRITE | VRING_DESC_F_NEXT, 0 });
}

SCENARIO(wild_descriptor)
{
	offer((struct vring_desc){ 64 * MIB, UINT32_MAX, VRING_DESC_F_WRITE, 0 });
}

SCENARIO(scribbled_events)
{
	uint8_t *bytes = (uint8_t *)shared.events;

	for (size_t i = 0; i < sizeof(shared.events); i++)
		bytes[i] = noise();
	shared.event_head += HVSAN_RING_EVENTS;
	drain();
}

SCENARIO(scribbled_indexes)
{
	shared.event_head = shared.event_tail = shared.release_head = shared.release_tail = noise();
	drain();
}

SCENARIO(triple_fault)
{
	static const char no_table[10];

	asm volatile("lidt %0; ud2" : : "m"(no_table));
}

SCENARIO(dead_halt)
{
	asm volatile("cli; hlt");
}

SCENARIO(same_report_for_ever)
{
	for (volatile char *object = freed_object(1);;)
		*object = 1;
}

/* As a kernel with KASAN of its own would print them, each in another function. */
SCENARIO(different_reports)
{
	static char title[] = "BUG: KASAN: use-after-free in aaa+0x1/0x2\n";
	char *name = title + sizeof("BUG: KASAN: use-after-free in");

	for (int i = 0; i < 1000; i++) {
		name[0] = (char)('a' + i / 100);
		name[1] = (char)('a' + i / 10 % 10);
		name[2] = (char)('a' + i % 10);
		print(title);
	}
}

/* One line of 65 MiB. */
SCENARIO(console_flood)
{
	for (uint64_t sent = 0; sent < 65 * MIB; sent += PAGE)
		hypercall_range(HVSAN_OP_CONSOLE, DIRECT_MAP + 64 * MIB, PAGE);
}

SCENARIO(serial_flood_for_ever)
{
	for (;;)
		asm volatile("outb %b0, %w1" : : "a"('x'), "d"(X86_UART_PORT));
}

SCENARIO(behave)
{
}
