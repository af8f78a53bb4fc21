// SPDX-License-Identifier: MIT
/* The static ACPI tables: CPUs, interrupt controllers, PCI configuration space and power. */
#include <errno.h>
#include <string.h>

#include "arch/x86_64/kvm/setup.h"

#define OEM_ID "HVSAN "
#define TABLE_ALIGN 64
#define HEADER_LENGTH 4 /* offsets into every table */
#define HEADER_CHECKSUM 9

struct rsdp {
	char signature[8];
	uint8_t checksum;
	char oem_id[6];
	uint8_t revision;
	uint32_t rsdt;
	uint32_t length;
	uint64_t xsdt;
	uint8_t extended_checksum;
	uint8_t reserved[3];
} __attribute__((packed));

/* The tables as they grow, from X86_ACPI_TABLES. */
struct tables {
	struct text bytes;
	size_t start; /* of the last one */
};

static uint8_t checksum(const void *bytes, size_t len)
{
	uint8_t sum = 0;

	for (size_t i = 0; i < len; i++)
		sum -= ((const uint8_t *)bytes)[i];
	return sum;
}

static void pad_to(struct tables *tables, size_t offset)
{
	while (!tables->bytes.failed && tables->bytes.len < tables->start + offset)
		put_le(&tables->bytes, 0, 1);
}

static void start_aligned(struct tables *tables)
{
	tables->start = ALIGN_UP(tables->bytes.len, TABLE_ALIGN);
	pad_to(tables, 0);
}

static void begin_table(struct tables *tables, const char *signature, uint8_t revision)
{
	start_aligned(tables);
	text_append(&tables->bytes, signature, 4);
	put_le(&tables->bytes, 0, 4);
	put_le(&tables->bytes, revision, 2);
	text_printf(&tables->bytes, OEM_ID "HVSAN   ");
	put_le(&tables->bytes, 1, 4);
	text_printf(&tables->bytes, "HVSN");
	put_le(&tables->bytes, 1, 4);
}

/* Returns the table's address. */
static uint32_t end_table(struct tables *tables)
{
	uint32_t len = tables->bytes.len - tables->start;

	if (!tables->bytes.failed) {
		uint8_t *table = (uint8_t *)tables->bytes.data + tables->start;

		memcpy(table + HEADER_LENGTH, &len, sizeof(len));
		table[HEADER_CHECKSUM] = checksum(table, len);
	}
	return X86_ACPI_TABLES + tables->start;
}

static uint32_t add_facs(struct tables *tables)
{
	start_aligned(tables);
	text_printf(&tables->bytes, "FACS");
	put_le(&tables->bytes, 64, 4);
	pad_to(tables, 64);
	return X86_ACPI_TABLES + tables->start;
}

static uint32_t add_dsdt(struct tables *tables)
{
	begin_table(tables, "DSDT", 2);
	x86_build_dsdt(&tables->bytes);
	return end_table(tables);
}

static uint32_t add_fadt(struct tables *tables)
{
	uint32_t facs = add_facs(tables);
	uint32_t dsdt = add_dsdt(tables);
	const struct {
		uint16_t offset, size;
		uint64_t value;
	} fields[] = {
		{ 36, 4, facs },
		{ 40, 4, dsdt },
		{ 46, 2, X86_SCI_IRQ },
		{ 56, 4, X86_PM_PORT + X86_PM_STATUS },	 /* PM1a event block */
		{ 64, 4, X86_PM_PORT + X86_PM_CONTROL }, /* PM1a control block */
		{ 88, 1, 4 },				 /* their lengths */
		{ 89, 1, 2 },
		{ 109, 2, BIT(2) | BIT(5) }, /* no VGA or CMOS clock, nor an 8042, to probe for */
		{ 112, 4, BIT(0) | BIT(5) | BIT(10) }, /* WBINVD, no sleep button, reset register */
		{ 116, 1, 1 },			       /* the reset register: a port, of 8 bits */
		{ 117, 1, 8 },
		{ 120, 8, X86_PM_PORT + X86_PM_RESET },
		{ 128, 1, 1 }, /* the value to write there */
	};

	begin_table(tables, "FACP", 6);
	for (size_t i = 0; i < ARRAY_SIZE(fields); i++) {
		pad_to(tables, fields[i].offset);
		put_le(&tables->bytes, fields[i].value, fields[i].size);
	}
	pad_to(tables, 276);
	return end_table(tables);
}

static uint32_t add_madt(struct tables *tables, unsigned int cpus)
{
	/* Each entry starts with its type and length. */
	static const uint8_t ioapic[] = { 1, 12, 0, 0 };
	static const uint8_t sci_level_high[] = { 2, 10, 0, X86_SCI_IRQ, X86_SCI_IRQ,
						  0, 0,	 0, 0xd,	 0 };
	struct text *bytes = &tables->bytes;

	begin_table(tables, "APIC", 4);
	put_le(bytes, X86_LAPIC, 4);
	put_le(bytes, 1, 4); /* there are 8259s too */
	for (unsigned int cpu = 0; cpu < cpus; cpu++) {
		const uint8_t enabled_lapic[] = { 0, 8, cpu, cpu, 1, 0, 0, 0 };

		text_append(bytes, enabled_lapic, sizeof(enabled_lapic));
	}
	text_append(bytes, ioapic, sizeof(ioapic));
	put_le(bytes, X86_IOAPIC, 4);
	put_le(bytes, 0, 4); /* its first line */
	text_append(bytes, sci_level_high, sizeof(sci_level_high));
	return end_table(tables);
}

static uint32_t add_mcfg(struct tables *tables)
{
	begin_table(tables, "MCFG", 1);
	put_le(&tables->bytes, 0, 8);
	put_le(&tables->bytes, X86_PCI_ECAM, 8);
	put_le(&tables->bytes, 0, 8); /* segment 0, buses 0 to 0 */
	return end_table(tables);
}

static uint32_t add_xsdt(struct tables *tables, unsigned int cpus)
{
	uint64_t entries[3];

	entries[0] = add_fadt(tables);
	entries[1] = add_madt(tables, cpus);
	entries[2] = add_mcfg(tables);
	begin_table(tables, "XSDT", 1);
	text_append(&tables->bytes, entries, sizeof(entries));
	return end_table(tables);
}

int x86_write_acpi(const struct guest_ram *ram, unsigned int cpus, struct error *err)
{
	struct rsdp rsdp = {
		.signature = "RSD PTR ",
		.oem_id = OEM_ID,
		.revision = 2,
		.length = sizeof(rsdp),
	};
	struct tables tables = { 0 };
	int ret = 0;

	pad_to(&tables, sizeof(rsdp));
	rsdp.xsdt = add_xsdt(&tables, cpus);
	rsdp.checksum = checksum(&rsdp, offsetof(struct rsdp, length));
	rsdp.extended_checksum = checksum(&rsdp, sizeof(rsdp));

	if (tables.bytes.failed) {
		ret = fail(err, -ENOMEM, "out of memory for the ACPI tables");
	} else {
		memcpy(tables.bytes.data, &rsdp, sizeof(rsdp));
		memcpy(ram_at(ram, GPA(X86_ACPI_TABLES), tables.bytes.len), tables.bytes.data,
		       tables.bytes.len);
	}
	text_free(&tables.bytes);
	return ret;
}
