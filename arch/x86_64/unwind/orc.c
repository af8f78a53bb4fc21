// SPDX-License-Identifier: MIT
/* The kernel's ORC tables. Distributions backport their changes, so the data tells the format. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "arch/x86_64/unwind/rule.h"

enum orc_format {
	ORC_TWO_BIT_TYPE = UNWIND_NO_TABLES + 1, /* up to Linux 6.3 */
	ORC_THREE_BIT_TYPE,
	ORC_RENUMBERED, /* the same types, with the registers in another order: from 7.1 */
	ORC_UNKNOWN,
};

struct orc_entry {
	int16_t frame_offset;
	int16_t bp_offset;
	uint8_t bases; /* the frame's in the low half, %rbp's in the high one */
	uint8_t flags;
};

#define TWO_BIT_CALL 0
#define TWO_BIT_END 0x0c /* bit 2, or in 6.3 bit 3 */
#define THREE_BIT_CALL 2
#define THREE_BIT_SIGNAL 0x08
#define RENUMBERED_SP 3

/* Number 1 is %rax, for which there is no rule here. */
static const uint8_t renumbered_bases[16] = {
	BASE_NONE, BASE_NONE, BASE_DX,	  BASE_SP,	    BASE_BP,	      BASE_DI,
	BASE_R10,  BASE_R13,  BASE_FRAME, BASE_SP_INDIRECT, BASE_BP_INDIRECT,
};

static size_t count_entries(const struct unwind_tables *tables)
{
	size_t count = tables->ips.size / sizeof(int32_t);

	return tables->entries.size == count * sizeof(struct orc_entry) ? count : 0;
}

static struct orc_entry entry_at(const struct unwind_tables *tables, size_t i)
{
	struct orc_entry orc;

	memcpy(&orc, tables->entries.data + i * sizeof(orc), sizeof(orc));
	return orc;
}

static gva_t pc_at(const struct unwind_tables *tables, size_t i)
{
	int32_t distance;

	memcpy(&distance, tables->ips.data + i * sizeof(distance), sizeof(distance));
	return tables->ips_address + i * sizeof(distance) + (gva_t)(int64_t)distance;
}

/* Most entries of any kernel describe a plain call frame above %rsp. */
uint32_t unwind_format(const struct unwind_tables *tables)
{
	size_t count = count_entries(tables);
	size_t votes[UINT8_MAX + 1] = { 0 }, renumbered = 0;

	if (!tables->ips.size)
		return UNWIND_NO_TABLES;
	for (size_t i = 0; i < count; i++) {
		struct orc_entry orc = entry_at(tables, i);

		votes[orc.flags] += (orc.bases & 0xf) == BASE_SP;
		renumbered += orc.flags == THREE_BIT_CALL && (orc.bases & 0xf) == RENUMBERED_SP;
	}
	if (renumbered > count / 2)
		return ORC_RENUMBERED;
	if (votes[TWO_BIT_CALL] > count / 2)
		return ORC_TWO_BIT_TYPE;
	return votes[THREE_BIT_CALL] > count / 2 ? ORC_THREE_BIT_TYPE : ORC_UNKNOWN;
}

static uint64_t decode_rule(struct orc_entry orc, uint32_t format)
{
	static const uint8_t two_bit[4] = { RULE_CALL, RULE_PT_REGS, RULE_IRET };
	static const uint8_t three_bit[8] = { RULE_NONE, RULE_END, RULE_CALL, RULE_PT_REGS,
					      RULE_IRET };
	union rule rule = {
		.frame_offset = orc.frame_offset,
		.bp_offset = orc.bp_offset,
		.frame_base = orc.bases & 0xf,
		.bp_base = orc.bases >> 4,
	};

	if (format == ORC_RENUMBERED) {
		rule.frame_base = renumbered_bases[rule.frame_base];
		rule.bp_base = renumbered_bases[rule.bp_base];
	}
	if (format != ORC_TWO_BIT_TYPE) {
		rule.kind = three_bit[orc.flags % ARRAY_SIZE(three_bit)];
		rule.interrupted = !!(orc.flags & THREE_BIT_SIGNAL);
	} else if (rule.frame_base == BASE_NONE) {
		rule.kind = orc.flags & TWO_BIT_END ? RULE_END : RULE_NONE;
	} else {
		rule.kind = two_bit[orc.flags % ARRAY_SIZE(two_bit)];
		rule.interrupted = rule.kind != RULE_CALL;
	}
	return rule.kind == RULE_NONE ? UNWIND_NO_RULE : rule.raw;
}

/* The empty entry that ends one section must yield to the one that starts the next. */
static int compare_entries(const void *left, const void *right)
{
	const struct unwind_entry *a = left, *b = right;

	return compare_u64(a->pc, b->pc) ?: compare_u64(a->rule, b->rule);
}

int unwind_decode(const struct unwind_tables *tables, uint32_t format, struct unwind_entry **to,
		  size_t *count)
{
	bool known = format != UNWIND_NO_TABLES && format < ORC_UNKNOWN;
	size_t total = known ? count_entries(tables) : 0;
	struct unwind_entry *table = calloc(total + 1, sizeof(*table));
	bool sorted = true;

	if (!table)
		return -ENOMEM;
	for (size_t i = 0; i < total; i++) {
		table[i].pc = pc_at(tables, i);
		table[i].rule = decode_rule(entry_at(tables, i), format);
		sorted &= !i || compare_entries(&table[i - 1], &table[i]) <= 0;
	}
	if (!sorted)
		qsort(table, total, sizeof(*table), compare_entries);
	*to = table;
	*count = total;
	return 0;
}
