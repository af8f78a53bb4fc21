// SPDX-License-Identifier: MIT
/* In the guest: run BPF as a socket's filter and at a tracepoint, and say how often it ran. */
#include <err.h>
#include <linux/bpf.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#define TURNS 200

static const union bpf_attr blank;

static int bpf(enum bpf_cmd command, union bpf_attr attributes)
{
	long ret = syscall(SYS_bpf, command, &attributes, sizeof(attributes));

	if (ret < 0)
		err(1, "bpf(%d)", command);
	return (int)ret;
}

/* It adds one to the entry with the key 0, which it finds by a helper of the kernel's. */
static int load_counter(enum bpf_prog_type type, int map)
{
	const struct bpf_insn program[] = {
		{ BPF_ST | BPF_MEM | BPF_W, BPF_REG_10, 0, -4, 0 },
		{ BPF_ALU64 | BPF_MOV | BPF_X, BPF_REG_2, BPF_REG_10, 0, 0 },
		{ BPF_ALU64 | BPF_ADD, BPF_REG_2, 0, 0, -4 },
		{ BPF_LD | BPF_DW, BPF_REG_1, BPF_PSEUDO_MAP_FD, 0, map },
		{ 0 },
		{ BPF_JMP | BPF_CALL, 0, 0, 0, BPF_FUNC_map_lookup_elem },
		{ BPF_JMP | BPF_JEQ, BPF_REG_0, 0, 2, 0 },
		{ BPF_ALU64 | BPF_MOV, BPF_REG_1, 0, 0, 1 },
		{ BPF_STX | BPF_ATOMIC | BPF_DW, BPF_REG_0, BPF_REG_1, 0, BPF_ADD },
		{ BPF_ALU64 | BPF_MOV, BPF_REG_0, 0, 0, 0 },
		{ BPF_JMP | BPF_EXIT, 0, 0, 0, 0 },
	};
	union bpf_attr load = blank;

	load.prog_type = type;
	load.insns = (uintptr_t)program;
	load.insn_cnt = sizeof(program) / sizeof(*program);
	load.license = (uintptr_t) "Dual MIT/GPL";
	return bpf(BPF_PROG_LOAD, load);
}

static void count(const char *name, enum bpf_prog_type type)
{
	union bpf_attr create = blank, entry = blank, attach = blank;
	uint64_t value = 0;
	uint32_t key = 0;
	int ends[2], program;

	create.map_type = BPF_MAP_TYPE_HASH;
	create.key_size = sizeof(key);
	create.value_size = sizeof(value);
	create.max_entries = 1;
	create.map_flags = BPF_F_NO_PREALLOC;
	entry.map_fd = bpf(BPF_MAP_CREATE, create);
	entry.key = (uintptr_t)&key;
	entry.value = (uintptr_t)&value;
	bpf(BPF_MAP_UPDATE_ELEM, entry);
	program = load_counter(type, (int)entry.map_fd);
	attach.raw_tracepoint.name = (uintptr_t) "sys_enter";
	attach.raw_tracepoint.prog_fd = program;
	if (socketpair(AF_UNIX, SOCK_DGRAM, 0, ends) ||
	    (type == BPF_PROG_TYPE_SOCKET_FILTER
		     ? setsockopt(ends[1], SOL_SOCKET, SO_ATTACH_BPF, &program, sizeof(program))
		     : !bpf(BPF_RAW_TRACEPOINT_OPEN, attach)))
		err(1, "%s", name);
	for (int i = 0; i < TURNS; i++) {
		char packet[2000] = "";

		send(ends[0], packet, sizeof(packet), 0);
		recv(ends[1], packet, sizeof(packet), MSG_DONTWAIT);
	}
	bpf(BPF_MAP_LOOKUP_ELEM, entry);
	printf("%s: %ju\n", name, (uintmax_t)value);
}

int main(void)
{
	count("bpf_filter", BPF_PROG_TYPE_SOCKET_FILTER);
	count("bpf_tracepoint", BPF_PROG_TYPE_RAW_TRACEPOINT);
	return 0;
}
