// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Ways to touch the object that only x86-64 has. */
#include "lab.h"

#include <asm/fpu/api.h>
#include <linux/io.h>

#if __has_include(<asm/cpuid/api.h>)
#include <asm/cpuid/api.h>
#endif

/* The scratch register of the first serial port, which reads as it was last written. */
#define SCRATCH_PORT 0x3ff
/* A port of the interrupt controller, which a hypervisor may serve without leaving the kernel. */
#define MASK_PORT 0xa1
/* In PCI's memory window, where no device answers: writes are lost, and reads give all ones. */
#define NO_DEVICE 0xefff0000

/* Instructions that no monitor is likely to emulate. This one copies 16 bytes to the scratch. */
VERB(vector_read)
{
	kernel_fpu_begin();
	asm volatile("movdqu (%0), %%xmm0; movdqu %%xmm0, (%1)"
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
	asm volatile("pxor %%xmm0, %%xmm0; movdqu %%xmm0, (%0)" : : "r"(lab_at(lab)) : "memory");
	kernel_fpu_end();
	return 0;
}

ACTION(rotate, asm volatile("roll $8, %0" : "+m"(*(u32 *)lab_at(lab)) : : "cc"))

/* The compiler's own atomic, which is the same instruction as set_bit(). */
ACTION(or_byte, __sync_fetch_and_or((u8 *)lab_at(lab), 1))

ACTION(test_bit, asm volatile("btq %1, (%0)"
			      :
			      : "r"(lab->object), "r"(BITS_PER_BYTE * lab->a)
			      : "cc", "memory"))

/* These go over lab->b words. */
VERB(fill_words)
{
	void *to = lab_at(lab);
	long count = lab->b;

	asm volatile("rep stosq" : "+D"(to), "+c"(count) : "a"(0L) : "memory");
	return 0;
}

VERB(copy_words_out)
{
	void *to = lab_scratch, *from = lab_at(lab);
	long count = lab->b;

	asm volatile("rep movsq" : "+D"(to), "+S"(from), "+c"(count) : : "memory");
	return 0;
}

/* From the word at lab->a down. */
VERB(copy_words_down)
{
	void *to = lab_scratch + LAB_SCRATCH_SIZE / 2, *from = lab_at(lab);
	long count = lab->b;

	asm volatile("std; rep movsq; cld" : "+D"(to), "+S"(from), "+c"(count) : : "memory");
	return 0;
}

/* Looks for a zero in lab->b bytes. */
VERB(scan_bytes)
{
	void *at = lab_at(lab);
	long count = lab->b;

	asm volatile("repne scasb" : "+D"(at), "+c"(count) : "a"(0) : "cc", "memory");
	return 0;
}

#define ARITHMETIC_FLAGS                                                                 \
	(X86_EFLAGS_CF | X86_EFLAGS_PF | X86_EFLAGS_AF | X86_EFLAGS_ZF | X86_EFLAGS_SF | \
	 X86_EFLAGS_OF)
#define EACH_BUSY_REGISTER(does) \
	".irp r, rbx, rcx, rdx, r8, r9, r10, r11, r12, r13, r14, r15\n" does "\n.endr\n"
#define NR_BUSY_REGISTERS 11

/* Writes a byte while every register is in use, and the arithmetic flags are those in lab->b. */
VERB(write_when_busy)
{
	unsigned long flags = (native_save_fl() & ~ARITHMETIC_FLAGS) | lab->b, sum = 1;

	asm volatile(
		EACH_BUSY_REGISTER("add %%rax, %%rax; mov %%rax, %%\\r") "push %%rsi; popf; movb %%al, (%%rdi); pushf; pop %%rsi\n" EACH_BUSY_REGISTER(
			"add %%\\r, %%rax")
		: "+a"(sum), "+S"(flags)
		: "D"(lab_at(lab))
		: "rbx", "rcx", "rdx", "r8", "r9", "r10", "r11", "r12", "r13", "r14", "r15", "cc",
		  "memory");
	REQUIRE((flags & ARITHMETIC_FLAGS) == lab->b && sum == 3 * BIT(NR_BUSY_REGISTERS) - 2);
	return 0;
}

/* The access comes in the shadow of an STI, where a CPU takes no interrupt. */
VERB(read_after_sti)
{
	asm volatile("cli; sti; movq (%0), %%rax" : : "r"(lab_at(lab)) : "rax", "memory");
	REQUIRE(!irqs_disabled());
	return 0;
}

/* A hypervisor emulates the instructions below itself. Each moves lab->b bytes. */
ACTION(port_out, outsb(SCRATCH_PORT, lab_at(lab), lab->b))
CHECK(port_is_pattern, inb(SCRATCH_PORT) == LAB_PATTERN)
ACTION(port_in_words, insw(SCRATCH_PORT - 1, lab_at(lab), lab->b / 2))
ACTION(port_in_mask, insb(MASK_PORT, lab_at(lab), lab->b))

VERB(port_in)
{
	outb(LAB_PATTERN, SCRATCH_PORT);
	insb(SCRATCH_PORT, lab_at(lab), lab->b);
	return 0;
}

static __always_inline int copy_with_device(struct lab *lab, bool to_device)
{
	void __iomem *device = ioremap(NO_DEVICE, LAB_SCRATCH_SIZE);
	void *to = to_device ? (void __force *)device : lab_at(lab);
	void *from = to_device ? lab_at(lab) : (void __force *)device;
	long count = lab->b;

	REQUIRE(device);
	asm volatile("rep movsb" : "+D"(to), "+S"(from), "+c"(count) : : "memory");
	iounmap(device);
	REQUIRE(!count && !irqs_disabled());
	return 0;
}

VERB(mmio_out)
{
	return copy_with_device(lab, true);
}

VERB(mmio_in)
{
	return copy_with_device(lab, false);
}

CHECK(is_all_ones, !memchr_inv(lab_at(lab), 0xff, lab->b))

/*
 * QEMU 7.2 stops all CPUs for a misaligned atomic, and one that has had an interrupt injected since
 * its last exit then takes that interrupt again. So every CPU exits once before the race.
 */
void lab_prepare_race(void)
{
	cpuid_eax(0);
}

/* Counts atomically at a misaligned address, which x86 allows. */
void lab_count_awkwardly(u64 *room)
{
	atomic_inc_return((atomic_t *)((u8 *)room + 1));
}

/* No atomic: the other CPUs take interrupts again by now. */
u32 lab_awkward_count(const u64 *room)
{
	return READ_ONCE(*room) >> BITS_PER_BYTE;
}
