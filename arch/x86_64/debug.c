// SPDX-License-Identifier: MIT
#include "arch/debug.h"

#include <Zydis/Zydis.h>
#include <asm/processor-flags.h>
#include <elf.h>
#include <string.h>

#include "util/macros.h"

#define GDB_RIP X86_NR_GPRS
#define GDB_EFLAGS (GDB_RIP + 1)

#define KERNEL_CS 0x10
#define KERNEL_SS 0x18
#define USER_CS 0x33
#define USER_SS 0x2b

/* "in $port, %eax", whose port is the next byte, and the ports that KVM answers by itself. */
#define OPCODE_IN 0xe5
#define PORT_PIT 0x40
#define PORT_SPEAKER 0x61
#define PORT_UNUSED 0xed

const struct arch_names arch_names = {
	.gdb = "i386:x86-64",
	.elf_machine = EM_X86_64,
	.saved_registers = "thread.sp",
};

/* Both orders go on from %r8 as the encoding does. */
static enum x86_gpr gdb_gpr(unsigned int number)
{
	static const enum x86_gpr order[] = { X86_RAX, X86_RBX, X86_RCX, X86_RDX,
					      X86_RSI, X86_RDI, X86_RBP, X86_RSP };

	return number < ARRAY_SIZE(order) ? order[number] : number;
}

static enum x86_gpr dwarf_gpr(unsigned int number)
{
	static const enum x86_gpr order[] = { X86_RAX, X86_RDX, X86_RCX, X86_RBX,
					      X86_RSI, X86_RDI, X86_RBP, X86_RSP };

	return number < ARRAY_SIZE(order) ? order[number] : number;
}

unsigned int cpu_register_size(unsigned int number)
{
	if (number > GDB_EFLAGS)
		return 0;
	return number == GDB_EFLAGS ? 4 : 8;
}

uint64_t cpu_register(const struct cpu_state *cpu, unsigned int number)
{
	if (number < X86_NR_GPRS)
		return cpu->gpr[gdb_gpr(number)];
	return number == GDB_RIP ? cpu->rip : cpu->rflags;
}

void cpu_set_register(struct cpu_state *cpu, unsigned int number, uint64_t value)
{
	if (number < X86_NR_GPRS)
		cpu->gpr[gdb_gpr(number)] = value;
	else if (number == GDB_RIP)
		cpu->rip = value;
	else
		cpu->rflags = value | X86_EFLAGS_FIXED;
}

bool cpu_dwarf_register(const struct cpu_state *cpu, unsigned int number, uint64_t *value)
{
	if (number >= X86_NR_GPRS)
		return false;
	*value = cpu->gpr[dwarf_gpr(number)];
	return true;
}

size_t cpu_core_registers(const struct cpu_state *cpu, uint64_t to[MAX_CORE_REGISTERS])
{
	const uint64_t *r = cpu->gpr;
	bool kernel = cpu_in_kernel(cpu);
	/* clang-format off */
	const uint64_t all[] = {
		r[X86_R15], r[X86_R14], r[X86_R13], r[X86_R12], r[X86_RBP], r[X86_RBX],
		r[X86_R11], r[X86_R10], r[X86_R9], r[X86_R8],
		r[X86_RAX], r[X86_RCX], r[X86_RDX], r[X86_RSI], r[X86_RDI], UINT64_MAX,
		cpu->rip, kernel ? KERNEL_CS : USER_CS, cpu->rflags,
		r[X86_RSP], kernel ? KERNEL_SS : USER_SS,
		cpu->fs_base, cpu->gs_base, 0, 0, 0, 0,
	};
	/* clang-format on */

	memcpy(to, all, sizeof(all));
	return ARRAY_SIZE(all);
}

bool cpu_interrupts_off(const struct cpu_state *cpu)
{
	return !(cpu->rflags & X86_EFLAGS_IF);
}

/* It is in a per-CPU variable, whose place only a symbol tells. */
gva_t cpu_current_task(const struct cpu_state *cpu)
{
	return 0;
}

int cpu_load_sleeper(const struct guest_ram *ram, struct cpu_state *cpu, gva_t member)
{
	/* What __switch_to_asm() pushes: the registers that a call preserves. */
	static const enum x86_gpr order[] = {
		X86_R15, X86_R14, X86_R13, X86_R12, X86_RBX, X86_RBP
	};
	struct {
		uint64_t gpr[ARRAY_SIZE(order)];
		gva_t return_address;
	} frame;
	gva_t sp;
	int ret = gva_read(ram, cpu, member, &sp, sizeof(sp))
			  ?: gva_read(ram, cpu, sp, &frame, sizeof(frame));

	if (ret)
		return ret;
	for (size_t i = 0; i < ARRAY_SIZE(order); i++)
		cpu->gpr[order[i]] = frame.gpr[i];
	cpu->gpr[X86_RSP] = sp + sizeof(frame);
	cpu->rip = frame.return_address;
	cpu->cpl = 0;
	return 0;
}

static bool is_one_byte_long(const uint8_t *code)
{
	ZydisDecodedInstruction instruction;
	ZydisDecoder decoder;

	ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
	return ZYAN_SUCCESS(ZydisDecoderDecodeInstruction(&decoder, NULL, code, 1, &instruction));
}

/*
 * A breakpoint is a read of an I/O port. INT3 would be the obvious choice, but the kernel patches
 * its own code with that, and QEMU's emulation of SVM does not intercept it.
 */
size_t make_breakpoint(gva_t pc, uint8_t code[MAX_BREAKPOINT_SIZE])
{
	bool needs_other_port = code[1] == PORT_PIT || code[1] == PORT_SPEAKER;

	if (needs_other_port && is_one_byte_long(code))
		return 0;
	code[0] = OPCODE_IN;
	code[1] = PORT_UNUSED;
	return needs_other_port ? 2 : 1;
}

bool cpu_step_by_hand(const struct guest_ram *ram, struct cpu_state *cpu)
{
	return false;
}
