// SPDX-License-Identifier: MIT
/* The ACPI namespace, in AML: the PCI root with its address windows and interrupts, and "off". */
#include "arch/x86_64/kvm/setup.h"

enum aml_opcode {
	AML_NAME = 0x08,
	AML_DWORD = 0x0c,
	AML_BUFFER = 0x11,
	AML_PACKAGE = 0x12,
	AML_EXTENDED = 0x5b,
	AML_DEVICE = 0x82, /* after AML_EXTENDED */
};

/* Compressed EISA ids. */
#define PNP0A03_PCI_ROOT 0x030ad041
#define PNP0C02_MOTHERBOARD 0x020cd041

static void put_integer(struct text *aml, uint32_t value)
{
	put_le(aml, AML_DWORD, 1);
	put_le(aml, value, 4);
}

static void put_name(struct text *aml, const char *name)
{
	put_le(aml, AML_NAME, 1);
	text_append(aml, name, 4);
}

/* Append @body, which is freed, behind its opcode and a two-byte length: 4 KiB at most. */
static void put_block(struct text *aml, enum aml_opcode opcode, struct text *body)
{
	size_t len = body->len + 2;

	put_le(aml, opcode, 1);
	put_le(aml, 0x40 | (len & 0xf), 1);
	put_le(aml, len >> 4, 1);
	text_append(aml, body->data, body->len);
	aml->failed |= body->failed;
	text_free(body);
}

static void put_integers(struct text *aml, const uint32_t *values, size_t count)
{
	struct text package = { 0 };

	put_le(&package, count, 1);
	for (size_t i = 0; i < count; i++)
		put_integer(&package, values[i]);
	put_block(aml, AML_PACKAGE, &package);
}

struct resource {
	enum {
		RESOURCE_MEMORY,
		RESOURCE_PORTS,
		RESOURCE_BUSES,
	} type;
	bool consumed; /* by the device itself, rather than handed on to those behind it */
	uint32_t start, size;
};

/* Name (_CRS, ResourceTemplate () { ... }), of DWord address space descriptors. */
static void put_resources(struct text *aml, const struct resource *resources, size_t count)
{
	/* Memory is writable, and ports include those that ISA cards would answer to. */
	static const uint8_t type_flags[] = {
		[RESOURCE_MEMORY] = 1, [RESOURCE_PORTS] = 3, [RESOURCE_BUSES] = 0
	};
	const size_t descriptor_size = 26;
	struct text buffer = { 0 };

	put_integer(&buffer, count * descriptor_size + 2);
	for (const struct resource *r = resources; r < resources + count; r++) {
		put_le(&buffer, 0x87, 1);
		put_le(&buffer, descriptor_size - 3, 2);
		put_le(&buffer, r->type, 1);
		put_le(&buffer, 0xc | r->consumed, 1); /* both ends are fixed */
		put_le(&buffer, type_flags[r->type], 1);
		put_le(&buffer, 0, 4); /* granularity */
		put_le(&buffer, r->start, 4);
		put_le(&buffer, r->start + r->size - 1, 4);
		put_le(&buffer, 0, 4); /* translation */
		put_le(&buffer, r->size, 4);
	}
	put_le(&buffer, 0x79, 2); /* the end tag */
	put_name(aml, "_CRS");
	put_block(aml, AML_BUFFER, &buffer);
}

static void put_pci_routing(struct text *aml)
{
	struct text package = { 0 };

	put_le(&package, X86_PCI_SLOTS, 1);
	for (uint32_t slot = 0; slot < X86_PCI_SLOTS; slot++) {
		/* Any function of the slot, pin A, no link device, the line. */
		const uint32_t route[] = { slot << 16 | 0xffff, 0, 0,
					   X86_PCI_IRQ + slot % X86_PCI_NR_IRQS };

		put_integers(&package, route, ARRAY_SIZE(route));
	}
	put_name(aml, "_PRT");
	put_block(aml, AML_PACKAGE, &package);
}

static void begin_device(struct text *device, const char *name, uint32_t id)
{
	text_printf(device, "\\._SB_%s", name); /* '.' announces a path of two names */
	put_name(device, "_HID");
	put_integer(device, id);
}

static void end_device(struct text *aml, struct text *device)
{
	put_le(aml, AML_EXTENDED, 1);
	put_block(aml, AML_DEVICE, device);
}

void x86_build_dsdt(struct text *aml)
{
	static const struct resource behind_root[] = {
		{ RESOURCE_BUSES, false, 0, 1 },
		{ RESOURCE_MEMORY, false, X86_PCI_MEMORY, X86_PCI_MEMORY_SIZE },
		{ RESOURCE_PORTS, false, X86_PCI_PORTS, X86_PCI_NR_PORTS },
	};
	static const struct resource ecam = { RESOURCE_MEMORY, true, X86_PCI_ECAM,
					      X86_PCI_ECAM_SIZE };
	static const uint32_t sleep_types[] = { X86_PM_SLEEP_OFF, X86_PM_SLEEP_OFF };
	struct text device = { 0 };

	begin_device(&device, "PCI0", PNP0A03_PCI_ROOT);
	put_resources(&device, behind_root, ARRAY_SIZE(behind_root));
	put_pci_routing(&device);
	end_device(aml, &device);

	begin_device(&device, "ECAM", PNP0C02_MOTHERBOARD);
	put_resources(&device, &ecam, 1);
	end_device(aml, &device);

	put_name(aml, "_S5_");
	put_integers(aml, sleep_types, ARRAY_SIZE(sleep_types));
}
