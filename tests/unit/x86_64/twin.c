// SPDX-License-Identifier: MIT
#include <asm/prctl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tests/unit/x86_64/twin.h"

#define GS_BASE 0x12340

/* The instruction under test owns every register, RSP too, so these are found through RIP. */
uint64_t native_gpr[X86_NR_GPRS], native_flags, native_code;

void native_enter(void);
void native_leave(void);

/* clang-format off */
asm(".pushsection .text\n"
    ".macro each_gpr action\n"
    "	.set offset, 0\n"
    "	.irp reg, rax, rcx, rdx, rbx, rsp, rbp, rsi, rdi, r8, r9, r10, r11, r12, r13, r14, r15\n"
    "	\\action native_gpr + offset(%rip), %\\reg\n"
    "	.set offset, offset + 8\n"
    "	.endr\n"
    ".endm\n"
    /* Exchanging saves the compiler's registers on the way in, and restores them on the way out. */
    "native_enter:\n"
    "	push native_flags(%rip)\n"
    "	popf\n"
    "	each_gpr xchg\n"
    "	jmp *native_code(%rip)\n"
    "native_leave:\n"
    "	each_gpr xchg\n"
    "	pushf\n"
    "	pop native_flags(%rip)\n"
    "	cld\n"
    "	ret\n"
    ".popsection");
/* clang-format on */

uint64_t twin_random(struct twin *twin)
{
	twin->seed ^= twin->seed << 13;
	twin->seed ^= twin->seed >> 7;
	twin->seed ^= twin->seed << 17;
	return twin->seed;
}

uint64_t twin_operand(struct twin *twin)
{
	static const uint64_t edges[] = {
		0, 0x10, 0x80, 0x100, 0x8000, 0x10000, BIT(31), BIT(32), BIT(63),
	};

	if (twin_random(twin) % 2)
		return twin_random(twin);
	return edges[twin_random(twin) % ARRAY_SIZE(edges)] + twin_random(twin) % 3 - 1;
}

void twin_create(struct twin *twin, uint64_t seed)
{
	twin->seed = seed;
	twin->code = mmap(NULL, PAGE + TWIN_DATA_SIZE, PROT_READ | PROT_WRITE,
			  MAP_PRIVATE | MAP_ANONYMOUS | MAP_32BIT, -1, 0);
	cr_assert_neq(twin->code, MAP_FAILED);
	cr_assert_eq(mprotect(twin->code, PAGE, PROT_READ | PROT_WRITE | PROT_EXEC), 0);
	twin->data = twin->code + PAGE;
	for (size_t i = 0; i < TWIN_DATA_SIZE; i++)
		twin->data[i] = twin_random(twin);

	guest_create(&twin->guest, 4);
	guest_map(&twin->guest, (gva_t)twin->code, 1 + TWIN_DATA_SIZE / PAGE, KERNEL_RW);
	cr_assert_eq(syscall(SYS_arch_prctl, ARCH_SET_GS, GS_BASE), 0);
	twin->guest.cpu.gs_base = GS_BASE;
}

void twin_shuffle(struct twin *twin)
{
	struct cpu_state *cpu = &twin->guest.cpu;

	for (int i = 0; i < X86_NR_GPRS; i++)
		cpu->gpr[i] = twin_operand(twin);
	cpu->rflags = X86_EFLAGS_FIXED | (twin_random(twin) & STATUS_FLAGS);
	cpu->rip = (gva_t)twin->code;
}

void encode(struct encoding *insn, uint64_t value, size_t len)
{
	memcpy(insn->bytes + insn->len, &value, len);
	insn->len += len;
}

static void run_natively(struct twin *twin, const struct encoding *insn)
{
	static const uint8_t jump[] = { 0xff, 0x25, 0, 0, 0, 0 }; /* jmp *0(%rip) */
	void (*target)(void) = native_leave;

	memcpy(twin->code + insn->len, jump, sizeof(jump));
	memcpy(twin->code + insn->len + sizeof(jump), &target, sizeof(target));
	memcpy(native_gpr, twin->guest.cpu.gpr, sizeof(native_gpr));
	native_flags = twin->guest.cpu.rflags;
	native_code = (uint64_t)twin->code;
	native_enter();
}

/* The first way in which the emulator's result differs from the CPU's, or NULL. */
static const char *difference(struct twin *twin, const struct encoding *insn, uint64_t undefined)
{
	static uint8_t data[TWIN_DATA_SIZE];
	struct guest *guest = &twin->guest;
	struct insn decoded;

	memcpy(twin->code, insn->bytes, insn->len);
	if (gva_write(&guest->ram, &guest->cpu, (gva_t)twin->code, twin->code, PAGE + sizeof(data)))
		return "setup";
	run_natively(twin, insn);

	if (insn_decode(&guest->ram, &guest->cpu, &decoded))
		return "decoding";
	if (insn_emulate(&guest->ram, &guest->cpu, &decoded, NO_LIMITS))
		return "support";
	if (guest->cpu.page_fault.pending || guest->cpu.rip != (gva_t)twin->code + insn->len)
		return "rip";
	if (memcmp(guest->cpu.gpr, native_gpr, sizeof(native_gpr)) != 0)
		return "registers";
	if ((guest->cpu.rflags ^ native_flags) & (STATUS_FLAGS | X86_EFLAGS_DF) & ~undefined)
		return "flags";
	if (gva_read(&guest->ram, &guest->cpu, (gva_t)twin->data, data, sizeof(data)) ||
	    memcmp(data, twin->data, sizeof(data)) != 0)
		return "memory";
	return NULL;
}

void twin_compare(struct twin *twin, const struct encoding *insn, uint64_t undefined)
{
	const char *what = difference(twin, insn, undefined);
	char hex[3 * X86_MAX_INSN_LENGTH + 1] = "";

	if (!what)
		return;
	for (size_t i = 0; i < insn->len; i++)
		snprintf(hex + 3 * i, sizeof(hex) - 3 * i, " %02x", insn->bytes[i]);
	cr_assert_fail("emulation of%s differs in %s (flags %#lx, the CPU's %#lx)", hex, what,
		       twin->guest.cpu.rflags, native_flags);
}
