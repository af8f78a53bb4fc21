// SPDX-License-Identifier: MIT
#include "vmm/debug/stub.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "monitor/inspect/inspector.h"
#include "util/file.h"
#include "util/string_list.h"
#include "vmm/debug/commands.h"
#include "vmm/debug/shipped.h"
#include "vmm/machine/internal.h"

#define GDB_SIGINT 2
#define GDB_SIGTRAP 5
#define MAX_BYTES (PACKET_SIZE / 2 - 16) /* that fit a packet, in hex or escaped */
#define FAILED "E01"

#define reply(stub, ...) text_printf(&(stub)->reply, __VA_ARGS__)

static void send_reply(struct stub *stub)
{
	struct text packet = { 0 };

	packet_frame(&packet, &stub->reply);
	/* If gdb has gone, the next read shows it. */
	write_all(stub->vm->config.debug->to_gdb, packet.data, packet.len);
	text_free(&packet);
	text_free(&stub->reply);
}

/* The number at *@cursor, which moves past it and the separator that follows. */
static uint64_t take_number(const char **cursor)
{
	char *end;
	uint64_t number = strtoull(*cursor, &end, 16);

	*cursor = *end ? end + 1 : end;
	return number;
}

static struct vcpu *selected(const struct stub *stub)
{
	return &stub->vm->vcpus[stub->selected];
}

static struct address_space space_of(const struct stub *stub)
{
	return (struct address_space){ &stub->vm->memory.ram, &selected(stub)->state };
}

static bool is_thread(const struct stub *stub, uint64_t id)
{
	return id - 1 < stub->vm->config.cpus;
}

static void on_why(struct stub *stub, const char *args)
{
	reply(stub, "T%02xthread:%x;%s", stub->cause ? GDB_SIGTRAP : GDB_SIGINT, stub->halted + 1,
	      stub->cause == HALT_BREAKPOINT ? "swbreak:;" : "");
}

static void on_supported(struct stub *stub, const char *args)
{
	reply(stub, "PacketSize=%x;QStartNoAckMode+;swbreak+;", PACKET_SIZE);
	reply(stub, "qXfer:features:read+;qXfer:libraries:read+;qXfer:exec-file:read+");
}

static void on_no_acks(struct stub *stub, const char *args)
{
	stub->no_acks = true;
	reply(stub, "OK");
}

/* @args is "ANNEX:OFFSET,LENGTH". */
static void reply_with_part(struct stub *stub, const char *args, const char *document)
{
	const char *range = strchr(args, ':') ? strchr(args, ':') + 1 : "";
	uint64_t size = strlen(document), offset = min_u64(take_number(&range), size);
	uint64_t len = min_u64(min_u64(take_number(&range), MAX_BYTES), size - offset);

	reply(stub, "%c%.*s", offset + len < size ? 'm' : 'l', (int)len, document + offset);
}

/* With no operating system, gdb takes its libraries from the stub, and not from ld.so's lists. */
static void on_features(struct stub *stub, const char *args)
{
	struct text xml = { 0 };

	text_printf(&xml, "<target><architecture>%s</architecture><osabi>none</osabi></target>",
		    arch_names.gdb);
	reply_with_part(stub, args, text_str(&xml));
	text_free(&xml);
}

static void on_libraries(struct stub *stub, const char *args)
{
	reply_with_part(stub, args, text_str(&stub->libraries));
}

static void on_exec_file(struct stub *stub, const char *args)
{
	reply_with_part(stub, args, stub->vm->config.debug->kernel_symbols);
}

static void on_offsets(struct stub *stub, const char *args)
{
	uint64_t offset = stub->kernel_offset;

	reply(stub, "Text=%" PRIx64 ";Data=%" PRIx64 ";Bss=%" PRIx64, offset, offset, offset);
}

static void on_threads(struct stub *stub, const char *args)
{
	for (unsigned int id = 1; is_thread(stub, id); id++)
		reply(stub, "%c%x", id == 1 ? 'm' : ',', id);
}

static void on_thread_name(struct stub *stub, const char *args)
{
	struct text name = { 0 };

	text_printf(&name, "CPU %" PRIu64, take_number(&args) - 1);
	hex_encode(&stub->reply, name.data, name.len);
	text_free(&name);
}

static void on_current_thread(struct stub *stub, const char *args)
{
	reply(stub, "QC%x", stub->selected + 1);
}

static void on_thread_alive(struct stub *stub, const char *args)
{
	reply(stub, is_thread(stub, take_number(&args)) ? "OK" : FAILED);
}

/* 0 and -1 stand for any thread and for all. */
static void on_select(struct stub *stub, const char *args)
{
	uint64_t id = take_number(&args);

	if (is_thread(stub, id))
		stub->selected = id - 1;
	reply(stub, "OK");
}

static void on_read_registers(struct stub *stub, const char *args)
{
	struct cpu_state cpu;

	shipped_registers(selected(stub), &cpu);
	for (unsigned int number = 0; cpu_register_size(number); number++) {
		uint64_t value = cpu_register(&cpu, number);

		hex_encode(&stub->reply, &value, cpu_register_size(number));
	}
}

static void on_write_register(struct stub *stub, const char *args)
{
	unsigned int number = min_u64(take_number(&args), UINT16_MAX);
	struct vcpu *vcpu = selected(stub);
	uint64_t value = 0;
	gva_t pc;

	if (!cpu_register_size(number) || vcpu->halt.event.has_own_registers ||
	    !hex_decode(args, &value, cpu_register_size(number))) {
		reply(stub, FAILED);
		return;
	}
	pc = cpu_pc(&vcpu->state);
	cpu_set_register(&vcpu->state, number, value);
	if (cpu_pc(&vcpu->state) != pc)
		cpu_move_to(&vcpu->state, running_insn(stub->vm, cpu_pc(&vcpu->state)),
			    cpu_sp(&vcpu->state));
	vcpu->halt.registers_changed = true;
	reply(stub, "OK");
}

/* A short answer is allowed, so one page that is not mapped does not hide the page before it. */
static void on_read_memory(struct stub *stub, const char *args)
{
	gva_t address = take_number(&args);
	size_t len = min_u64(take_number(&args), GUEST_PAGE_SIZE - address % GUEST_PAGE_SIZE);
	uint8_t bytes[GUEST_PAGE_SIZE];

	if (breakpoints_read(&stub->vm->breakpoints, space_of(stub), address, bytes, len)) {
		reply(stub, FAILED);
		return;
	}
	shipped_code(stub->vm, address, bytes, len);
	hex_encode(&stub->reply, bytes, len);
}

static void on_write_memory(struct stub *stub, const char *args)
{
	gva_t address = take_number(&args);
	uint64_t len = take_number(&args);
	uint8_t bytes[PACKET_SIZE / 2];
	bool written = len <= sizeof(bytes) && hex_decode(args, bytes, len) &&
		       !write_code(space_of(stub), address, bytes, len);

	reply(stub, written ? "OK" : FAILED);
}

static void on_insert(struct stub *stub, const char *args)
{
	gva_t shown = take_number(&args);
	int ret = breakpoint_insert(&stub->vm->breakpoints, space_of(stub),
				    running_insn(stub->vm, shown), shown);

	reply(stub, ret ? FAILED : "OK");
}

static void on_remove(struct stub *stub, const char *args)
{
	breakpoint_remove(&stub->vm->breakpoints, space_of(stub), take_number(&args));
	reply(stub, "OK");
}

/* @args is a list of "ACTION[:THREAD]". For each vCPU, the first that names it counts. */
static void on_resume(struct stub *stub, const char *args)
{
	struct string_list actions = { 0 };

	string_list_split(&actions, args, ";");
	stub->resumed = 0;
	for (size_t i = 0; i < actions.count; i++) {
		const char *action = actions.items[i], *colon = strchr(action, ':');
		uint64_t id = colon ? strtoull(colon + 1, NULL, 16) : UINT64_MAX;

		for (unsigned int vcpu = 0; is_thread(stub, vcpu + 1); vcpu++) {
			if ((stub->resumed & BIT(vcpu)) || (id != UINT64_MAX && id != vcpu + 1))
				continue;
			stub->vm->vcpus[vcpu].halt.step = action[0] == 's' || action[0] == 'S';
			stub->resumed |= BIT(vcpu);
		}
	}
	string_list_free(&actions);
	if (stub->resumed)
		stub->action = STUB_RESUME;
	else
		reply(stub, FAILED);
}

static void print_in_gdb(struct stub *stub, const struct text *text)
{
	for (size_t at = 0; at < text->len; at += MAX_BYTES) {
		reply(stub, "O");
		hex_encode(&stub->reply, text->data + at, min_u64(text->len - at, MAX_BYTES));
		send_reply(stub);
	}
}

static void on_monitor(struct stub *stub, const char *args)
{
	struct text output = { 0 };
	char line[256] = "";

	hex_decode(args, line, min_u64(strlen(args) / 2, sizeof(line) - 1));
	run_monitor_command(selected(stub), line, &output);
	print_in_gdb(stub, &output);
	text_free(&output);
	reply(stub, "OK");
}

static const struct {
	const char *prefix;
	void (*handle)(struct stub *stub, const char *args);
	const char *answer; /* if it is always the same */
	enum stub_action action;
} packets[] = {
	{ "?", .handle = on_why },
	{ "g", .handle = on_read_registers },
	{ "P", .handle = on_write_register },
	{ "m", .handle = on_read_memory },
	{ "M", .handle = on_write_memory },
	{ "Z0,", .handle = on_insert },
	{ "z0,", .handle = on_remove },
	{ "Hg", .handle = on_select },
	{ "Hc", .answer = "OK" },
	{ "T", .handle = on_thread_alive },
	{ "D", .answer = "OK", .action = STUB_DETACH },
	{ "vKill", .answer = "OK", .action = STUB_KILL },
	{ "k", .action = STUB_KILL },
	{ "vCont?", .answer = "vCont;c;C;s;S" },
	{ "vCont;", .handle = on_resume },
	{ "qSupported", .handle = on_supported },
	{ "QStartNoAckMode", .handle = on_no_acks },
	{ "qAttached", .answer = "1" }, /* so that quitting gdb lets the run go on */
	{ "qOffsets", .handle = on_offsets },
	{ "qfThreadInfo", .handle = on_threads },
	{ "qsThreadInfo", .answer = "l" },
	{ "qThreadExtraInfo,", .handle = on_thread_name },
	{ "qCRC", .answer = "" },
	{ "qC", .handle = on_current_thread },
	{ "qRcmd,", .handle = on_monitor },
	{ "qXfer:features:read:", .handle = on_features },
	{ "qXfer:libraries:read:", .handle = on_libraries },
	{ "qXfer:exec-file:read:", .handle = on_exec_file },
};

/* An empty answer tells gdb that the packet is not known. */
enum stub_action stub_answer(struct stub *stub, const char *packet)
{
	size_t i = 0;

	while (i < ARRAY_SIZE(packets) && !starts_with(packet, packets[i].prefix))
		i++;
	stub->action = STUB_STAY;
	if (i < ARRAY_SIZE(packets)) {
		stub->action = packets[i].action;
		reply(stub, "%s", packets[i].answer ?: "");
		if (packets[i].handle)
			packets[i].handle(stub, packet + strlen(packets[i].prefix));
	}
	if (stub->action != STUB_RESUME)
		send_reply(stub);
	return stub->action;
}

/* This reads files, which can take longer than gdb waits for an answer. So it is done ahead. */
static void locate_code(struct stub *stub)
{
	const struct vm_config *config = &stub->vm->config;
	const struct inspector *inspector = monitor_inspect(config->monitor);
	uint32_t epoch = symbols_epoch(inspector->describer->symbols);

	if (!stub->libraries.len)
		stub->kernel_offset =
			inspect_kernel_offset(inspector, config->debug->kernel_symbols);
	if (!stub->libraries.len || epoch != stub->epoch) {
		text_free(&stub->libraries);
		inspect_libraries(inspector, &stub->libraries);
		stub->epoch = epoch;
	}
	monitor_inspect_done(config->monitor);
}

void stub_note_halt(struct stub *stub, unsigned int vcpu, enum halt_cause cause)
{
	stub->halted = stub->selected = vcpu;
	stub->cause = cause;
	locate_code(stub);
}

void stub_tell_halt(struct stub *stub)
{
	on_why(stub, "");
	send_reply(stub);
}

void stub_tell_exit(struct stub *stub, int status)
{
	reply(stub, "W%02x", status & 0xff);
	send_reply(stub);
}

void stub_free(struct stub *stub)
{
	text_free(&stub->libraries);
	text_free(&stub->reply);
}
