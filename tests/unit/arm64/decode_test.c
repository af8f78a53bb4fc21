// SPDX-License-Identifier: MIT
#include "tests/unit/arm64/guest.h"

#define BASE (HEAP + PAGE)

enum use {
	NONE,
	READ,
	WRITE,
	INEXACT
};

/* X0 and SP hold BASE, X1 holds -2, and X2 holds BASE + 70. */
static const struct {
	uint32_t word;
	enum use use;
	int offset;
	unsigned int size;
} forms[] = {
	{ 0x39401403 /* ldrb w3, [x0, #5] */, READ, 5, 1 },
	{ 0x79800c03 /* ldrsh x3, [x0, #6] */, READ, 6, 2 },
	{ 0xf907ffe3 /* str x3, [sp, #4088] */, WRITE, 4088, 8 },
	{ 0xb89fd003 /* ldursw x3, [x0, #-3] */, READ, -3, 4 },
	{ 0xb81f8c03 /* str w3, [x0, #-8]! */, WRITE, -8, 4 },
	{ 0xf8408403 /* ldr x3, [x0], #8 */, READ, 0, 8 },
	{ 0x78002803 /* sttrh w3, [x0, #2] */, WRITE, 2, 2 },
	{ 0xf861d803 /* ldr x3, [x0, w1, sxtw #3] */, READ, -16, 8 },
	{ 0x38216803 /* strb w3, [x0, x1] */, WRITE, -2, 1 },
	{ 0xa97f1003 /* ldp x3, x4, [x0, #-16] */, READ, -16, 16 },
	{ 0x28811003 /* stp w3, w4, [x0], #8 */, WRITE, 0, 8 },
	{ 0x69c11003 /* ldpsw x3, x4, [x0, #8]! */, READ, 8, 8 },
	{ 0xa8021003 /* stnp x3, x4, [x0, #32] */, WRITE, 32, 16 },
	{ 0x88dffc03 /* ldar w3, [x0] */, READ, 0, 4 },
	{ 0x089ffc03 /* stlrb w3, [x0] */, WRITE, 0, 1 },
	{ 0xf8bfc003 /* ldapr x3, [x0] */, READ, 0, 8 },
	{ 0x599fe003 /* ldapursh x3, [x0, #-2] */, READ, -2, 2 },
	{ 0xd9008003 /* stlur x3, [x0, #8] */, WRITE, 8, 8 },
	{ 0x485f7c03 /* ldxrh w3, [x0] */, READ, 0, 2 },
	{ 0xc87f9003 /* ldaxp x3, x4, [x0] */, READ, 0, 16 },
	{ 0x88259003 /* stlxp w5, w3, w4, [x0] */, WRITE, 0, 8 },
	{ 0x08e3fc04 /* casalb w3, w4, [x0] */, WRITE, 0, 1 },
	{ 0x48247c06 /* casp x4, x5, x6, x7, [x0] */, WRITE, 0, 16 },
	{ 0xb8e30004 /* ldaddal w3, w4, [x0] */, WRITE, 0, 4 },
	{ 0xf823101f /* stclr x3, [x0] */, WRITE, 0, 8 },
	{ 0x78238004 /* swph w3, w4, [x0] */, WRITE, 0, 2 },
	{ 0xf83fd004 /* ld64b x4, [x0] */, READ, 0, 64 },
	{ 0xf823b004 /* st64bv x3, x4, [x0] */, WRITE, 0, 64 },
	{ 0xf87fe403 /* ldraa x3, [x0, #-16] */, READ, -16, 8 },
	{ 0x3dc00800 /* ldr q0, [x0, #32] */, READ, 32, 16 },
	{ 0x3d000c00 /* str b0, [x0, #3] */, WRITE, 3, 1 },
	{ 0x3ca17800 /* str q0, [x0, x1, lsl #4] */, WRITE, -32, 16 },
	{ 0xadbf0400 /* stp q0, q1, [x0, #-32]! */, WRITE, -32, 32 },
	{ 0x6d408400 /* ldp d0, d1, [x0, #8] */, READ, 8, 16 },
	{ 0x4cdf2000 /* ld1 {v0.16b-v3.16b}, [x0], #64 */, READ, 0, 64 },
	{ 0x0c004000 /* st3 {v0.8b-v2.8b}, [x0] */, WRITE, 0, 24 },
	{ 0x4d608400 /* ld2 {v0.d, v1.d}[1], [x0] */, READ, 0, 16 },
	{ 0x0d60e400 /* ld4r {v0.4h-v3.4h}, [x0] */, READ, 0, 8 },
	{ 0xd50b7422 /* dc zva, x2 */, WRITE, 64, 64 },
	{ 0xd50b7482 /* dc gzva, x2 */, WRITE, 64, 64 },
	{ 0xd9601800 /* stzg x0, [x0, #16] */, WRITE, 16, 16 },
	{ 0xd9e02400 /* stz2g x0, [x0], #32 */, WRITE, 0, 32 },
	{ 0x693f1003 /* stgp x3, x4, [x0, #-32] */, WRITE, -32, 16 },
	{ 0xd9200800 /* stg x0, [x0] */, INEXACT, 0, 16 },
	{ 0xd9600043 /* ldg x3, [x2] */, INEXACT, 64, 16 },
	{ 0xd50b7462 /* dc gva, x2 */, INEXACT, 64, 64 },
	{ 0xd50b7e22 /* dc civac, x2 */, INEXACT, 70, 1 },
	{ 0xd5087622 /* dc ivac, x2 */, INEXACT, 70, 1 },
	{ 0xd50b7522 /* ic ivau, x2 */, INEXACT, 70, 1 },
	{ 0xd5087e42 /* dc cisw, x2 */, NONE, 0, 0 },
	{ 0xd5087800 /* at s1e1r, x0 */, NONE, 0, 0 },
	{ 0xf9800011 /* prfm pstl1strm, [x0] */, NONE, 0, 0 },
	{ 0xf8801000 /* prfum pldl1keep, [x0, #1] */, NONE, 0, 0 },
	{ 0xf8a16800 /* prfm pldl1keep, [x0, x1] */, NONE, 0, 0 },
	{ 0x8b010003 /* add x3, x0, x1 */, NONE, 0, 0 },
};

TestSuite(arm64_decode, .init = guest_init);

Test(arm64_decode, every_form)
{
	REG(0) = REG(ARM64_SP_EL1) = BASE;
	REG(1) = -2;
	REG(2) = BASE + 70;
	for (size_t i = 0; i < ARRAY_SIZE(forms); i++) {
		struct insn insn = guest_decode(WORDS(forms[i].word));
		const struct insn_access *access = insn.accesses;

		cr_assert_eq(insn.nr_accesses, forms[i].use != NONE, "%08x", forms[i].word);
		if (!insn.nr_accesses)
			continue;
		cr_expect(access->addr == BASE + forms[i].offset && access->size == forms[i].size &&
				  forms[i].use == (access->inexact ? INEXACT
						   : access->write ? WRITE
								   : READ),
			  "%08x: %ju bytes at %jx", forms[i].word, (uintmax_t)access->size,
			  (uintmax_t)access->addr);
	}
}

Test(arm64_decode, a_literal_lies_beside_the_code)
{
	struct insn insn = guest_decode(WORDS(0x980000c3 /* ldrsw x3, .+24 */));

	cr_expect(insn.accesses[0].addr == CODE + 24 && insn.accesses[0].size == 4);
}

Test(arm64_decode, the_tag_is_kept_apart)
{
	struct insn insn;

	REG(0) = gva_tagged(BASE, 0x3c);
	insn = guest_decode(WORDS(0xf9400401 /* ldr x1, [x0, #8] */));
	cr_expect(insn.accesses[0].addr == BASE + 8 && insn.accesses[0].tag == 0x3c);
}

/* An oops can point at any word at all. */
Test(arm64_decode, any_word_is_safe_to_run)
{
	const struct insn_limits few = { .max_bytes = PAGE };
	struct cpu_state start;
	uint32_t word = 1;

	for (unsigned int i = 0; i < XZR; i++)
		REG(i) = i % 4 ? HEAP + i * 509 : i;
	start = guest.cpu;
	for (int i = 0; i < 30000; i++) {
		struct insn insn;
		int ret;

		word = word * 1664525 + 1013904223;
		guest.cpu = start;
		insn = guest_decode(WORDS(word));
		ret = insn_emulate(&guest.ram, &guest.cpu, &insn, &few);
		if (ret && ret != -ENOTSUP && ret != -EDEADLK)
			cr_assert_fail("%08x gives %d", word, ret);
		insn_advance(&guest.ram, &guest.cpu, &insn);
	}
}
