// SPDX-License-Identifier: MIT
#include "arch/arm64/emulator/memory.h"

#include "arch/arm64/pt_regs.h"
#include "arch/arm64/registers.h"

#define ESR_DATA_ABORT_FROM_USER (UINT64_C(0x24) << 26)
#define ESR_DATA_ABORT_IN_KERNEL (UINT64_C(0x25) << 26)
#define ESR_32_BIT_INSTRUCTION BIT(25)
#define ESR_WRITE BIT(6)

#define VECTOR_SP_EL0 0x000
#define VECTOR_SP_EL1 0x200
#define VECTOR_FROM_USER 0x400

#define SCTLR_KEEP_PAN BIT(23)
#define SCTLR_DSSBS BIT(44)

static uint64_t pstate_on_entry(const struct cpu_state *cpu)
{
	uint64_t sctlr = arm64_get(cpu, ARM64_SCTLR_EL1);
	uint64_t kept = arm64_get(cpu, ARM64_PSTATE) & (PSTATE_NZCV | PSTATE_DIT | PSTATE_PAN);
	bool has_mte = bits(arm64_get(cpu, ARM64_ID_AA64PFR1_EL1), 11, 8);

	return kept | PSTATE_EL1H | PSTATE_DAIF | (sctlr & SCTLR_KEEP_PAN ? 0 : PSTATE_PAN) |
	       (sctlr & SCTLR_DSSBS ? PSTATE_SSBS : 0) | (has_mte ? PSTATE_TCO : 0);
}

void take_exception(struct cpu_state *cpu, uint64_t syndrome)
{
	uint64_t pstate = arm64_get(cpu, ARM64_PSTATE), vector = VECTOR_FROM_USER;

	if (pstate_in_kernel(pstate))
		vector = pstate & PSTATE_SP_ELX ? VECTOR_SP_EL1 : VECTOR_SP_EL0;
	arm64_set(cpu, ARM64_ESR_EL1, syndrome);
	arm64_set(cpu, ARM64_ELR_EL1, cpu_pc(cpu));
	arm64_set(cpu, ARM64_SPSR_EL1, pstate);
	arm64_set(cpu, ARM64_PSTATE, pstate_on_entry(cpu));
	arm64_set(cpu, ARM64_PC, arm64_get(cpu, ARM64_VBAR_EL1) + vector);
}

static void take_abort(struct cpu_state *cpu, gva_t pointer, bool write, unsigned int status)
{
	uint64_t class = cpu_in_kernel(cpu) ? ESR_DATA_ABORT_IN_KERNEL : ESR_DATA_ABORT_FROM_USER;

	arm64_set(cpu, ARM64_FAR_EL1, pointer);
	take_exception(cpu, class | ESR_32_BIT_INSTRUCTION | (write ? ESR_WRITE : 0) | status);
}

static enum reach reach_piece(const struct guest_ram *ram, struct cpu_state *cpu, gva_t pointer,
			      uint32_t size, struct access_kind kind, uint8_t **to)
{
	gpa_t gpa;
	unsigned int status = paging_access(ram, cpu, pointer, kind, &gpa);

	if (status) {
		take_abort(cpu, pointer, kind.write, status);
		return REACH_ABORT;
	}
	*to = ram_at(ram, gpa, size);
	return *to ? REACH_RAM : REACH_DEVICE;
}

enum reach operand_reach(const struct guest_ram *ram, struct cpu_state *cpu, gva_t pointer,
			 uint32_t size, struct access_kind kind, struct operand *to)
{
	uint32_t first_size = min_u64(size, GUEST_PAGE_SIZE - pointer % GUEST_PAGE_SIZE);
	enum reach first;

	*to = (struct operand){ .first_size = first_size };
	first = reach_piece(ram, cpu, pointer, first_size, kind, &to->first);
	if (first == REACH_ABORT || first_size == size)
		return first;
	return reach_piece(ram, cpu, pointer + first_size, size - first_size, kind, &to->second)
		       ?: first;
}

static uint8_t *byte_at(const struct operand *operand, unsigned int offset)
{
	if (offset < operand->first_size)
		return operand->first + offset;
	return operand->second + (offset - operand->first_size);
}

uint64_t operand_load(const struct operand *operand, unsigned int offset, unsigned int size)
{
	const void *at = byte_at(operand, offset);
	uint64_t value = 0;

	switch ((uintptr_t)at % size ? 0 : size) {
	case 2:
		return __atomic_load_n((const uint16_t *)at, __ATOMIC_RELAXED);
	case 4:
		return __atomic_load_n((const uint32_t *)at, __ATOMIC_RELAXED);
	case 8:
		return __atomic_load_n((const uint64_t *)at, __ATOMIC_RELAXED);
	default:
		while (size--)
			value = value << 8 |
				__atomic_load_n(byte_at(operand, offset + size), __ATOMIC_RELAXED);
		return value;
	}
}

void operand_store(const struct operand *operand, unsigned int offset, unsigned int size,
		   uint64_t value)
{
	void *at = byte_at(operand, offset);

	switch ((uintptr_t)at % size ? 0 : size) {
	case 2:
		__atomic_store_n((uint16_t *)at, value, __ATOMIC_RELAXED);
		break;
	case 4:
		__atomic_store_n((uint32_t *)at, value, __ATOMIC_RELAXED);
		break;
	case 8:
		__atomic_store_n((uint64_t *)at, value, __ATOMIC_RELAXED);
		break;
	default:
		for (unsigned int i = 0; i < size; i++)
			__atomic_store_n(byte_at(operand, offset + i), value >> 8 * i,
					 __ATOMIC_RELAXED);
	}
}

unsigned __int128 compare_and_swap(void *at, unsigned int size, unsigned __int128 expected,
				   unsigned __int128 value)
{
	switch (size) {
	case 1:
		return __sync_val_compare_and_swap((uint8_t *)at, expected, value);
	case 2:
		return __sync_val_compare_and_swap((uint16_t *)at, expected, value);
	case 4:
		return __sync_val_compare_and_swap((uint32_t *)at, expected, value);
	case 8:
		return __sync_val_compare_and_swap((uint64_t *)at, expected, value);
	default:
		return __sync_val_compare_and_swap((unsigned __int128 *)at, expected, value);
	}
}
