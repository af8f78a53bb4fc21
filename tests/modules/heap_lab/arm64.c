// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Ways to touch the object that only arm64 has. Each also checks what the instruction has done. */
#include "lab.h"

#if __has_include(<asm/fpu.h>)
#include <asm/fpu.h>
#else
#include <asm/neon.h>
#define kernel_fpu_begin kernel_neon_begin
#define kernel_fpu_end kernel_neon_end
#endif

#define LSE ".arch_extension lse\n"
#define SIMD ".arch_extension simd\n"
#define PATTERN_WORD REPEAT_BYTE(LAB_PATTERN)

/* Copies 16 bytes to the scratch. */
VERB(vector_read)
{
	kernel_fpu_begin();
	asm volatile(SIMD "ldr q0, [%0]; str q0, [%1]"
		     :
		     : "r"(lab_at(lab)), "r"(lab_scratch)
		     : "memory");
	kernel_fpu_end();
	return 0;
}

/* Stores 16 zeros. */
VERB(vector_write)
{
	kernel_fpu_begin();
	asm volatile(SIMD "movi v0.16b, #0; st1 {v0.16b}, [%0]" : : "r"(lab_at(lab)) : "memory");
	kernel_fpu_end();
	return 0;
}

/* Copies 16 bytes to the scratch. */
VERB(pair_read)
{
	u64 *to = (u64 *)lab_scratch;

	asm volatile("ldp %0, %1, [%2]" : "=r"(to[0]), "=r"(to[1]) : "r"(lab_at(lab)) : "memory");
	return 0;
}

/* Stores 16 bytes of the pattern. */
ACTION(pair_write, asm volatile("stp %0, %0, [%1]"
				:
				: "r"(PATTERN_WORD), "r"(lab_at(lab))
				: "memory"))

/* Writes a byte by way of the registers that linkers may use, with the flags that are in lab->b. */
VERB(write_when_busy)
{
	register char *base asm("x16") = lab->object;
	register long index asm("x17") = lab->a;
	unsigned long flags = lab->b;

	asm volatile("msr nzcv, %2; strb wzr, [%0, %w1, sxtw]; mrs %2, nzcv"
		     : "+r"(base), "+r"(index), "+r"(flags)
		     :
		     : "cc", "memory");
	REQUIRE(flags == lab->b && base == lab->object && index == lab->a);
	return 0;
}

/* The base register moves after the access of 8 bytes. */
VERB(post_index_read)
{
	u64 *base = lab_at(lab), *to = (u64 *)lab_scratch;

	asm volatile("ldr %0, [%1], #64" : "=&r"(*to), "+r"(base) : : "memory");
	REQUIRE(base == lab_at(lab) + 64);
	return 0;
}

/* The base register moves before the access of 8 bytes. */
VERB(pre_index_write)
{
	u64 *base = lab_at(lab) + 64;

	asm volatile("str %1, [%0, #-64]!" : "+r"(base) : "r"(PATTERN_WORD) : "memory");
	REQUIRE(base == lab_at(lab));
	return 0;
}

ACTION(acquire, smp_load_acquire((u64 *)lab_at(lab)))
ACTION(release, smp_store_release((u64 *)lab_at(lab), PATTERN_WORD))

/* Only the load of an exclusive pair, as in a wait for a lock. */
VERB(exclusive_read)
{
	u64 value;

	asm volatile("ldxr %0, [%1]" : "=r"(value) : "r"(lab_at(lab)) : "memory");
	return 0;
}

/* Stores 16 bytes of the pattern, however many tries that takes. */
VERB(exclusive_pair)
{
	u64 low, high;

	asm volatile("1: ldxp %0, %1, [%3]; stxp %w0, %2, %2, [%3]; cbnz %w0, 1b"
		     : "=&r"(low), "=&r"(high)
		     : "r"(PATTERN_WORD), "r"(lab_at(lab))
		     : "memory");
	return 0;
}

/* Stores 8 bytes of the pattern, and leaves the old ones in the scratch. */
VERB(lse_swap)
{
	asm volatile(LSE "swpal %1, %0, [%2]"
		     : "=r"(*(u64 *)lab_scratch)
		     : "r"(PATTERN_WORD), "r"(lab_at(lab))
		     : "memory");
	return 0;
}

/* Sets the pattern's bits in 2 bytes. */
ACTION(lse_or, asm volatile(LSE "stseth %w0, [%1]"
			    :
			    : "r"(PATTERN_WORD), "r"(lab_at(lab))
			    : "memory"))

/* Makes 16 zeros the pattern. */
VERB(lse_cas_pair)
{
	asm volatile(LSE "mov x4, #0; mov x5, #0; mov x6, %0; mov x7, %0; casp x4, x5, x6, x7, [%1]"
		     :
		     : "r"(PATTERN_WORD), "r"(lab_at(lab))
		     : "x4", "x5", "x6", "x7", "memory");
	return 0;
}

/* Zeroes the aligned block around the address. The CPU's blocks must be of lab->b bytes. */
VERB(zero_block)
{
	REQUIRE(4 << read_sysreg(dczid_el0) == lab->b);
	asm volatile("dc zva, %0" : : "r"(lab_at(lab)) : "memory");
	return 0;
}

/* What the DMA API does to whole lines for a device that is not coherent. It is no access. */
ACTION(flush_line, asm volatile("dc civac, %0; dsb sy" : : "r"(lab_at(lab)) : "memory"))

void lab_prepare_race(void)
{
}

/* Counts with an exclusive pair, which the kernel would not use on a CPU that has LSE. */
void lab_count_awkwardly(u64 *room)
{
	__ll_sc_atomic_add_return(1, (atomic_t *)room);
}

u32 lab_awkward_count(const u64 *room)
{
	return READ_ONCE(*room);
}
