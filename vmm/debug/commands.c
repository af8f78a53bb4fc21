// SPDX-License-Identifier: MIT
#include "vmm/debug/commands.h"

#include <stdlib.h>
#include <string.h>

#include "monitor/inspect/inspector.h"
#include "monitor/report/render.h"
#include "vmm/machine/internal.h"

static void show_object(const struct vcpu *vcpu, const char *args, struct text *out)
{
	struct monitor *monitor = vcpu->vm->config.monitor;
	char *end;
	gva_t address = strtoull(args, &end, 16);

	if (end == args || *end) {
		text_printf(out, "Give the address in hex. For a variable p, type:\n");
		text_printf(out, "  eval \"monitor object %%p\", p\n");
		return;
	}
	inspect_object(monitor_inspect(monitor), gva_untagged(address), out);
	monitor_inspect_done(monitor);
}

static void show_report(const struct vcpu *vcpu, const char *args, struct text *out)
{
	struct monitor *monitor = vcpu->vm->config.monitor;

	inspect_report(monitor_inspect(monitor), vcpu->kvm.index, out);
	monitor_inspect_done(monitor);
}

static void show_stacks(const struct vcpu *vcpu, const char *args, struct text *out)
{
	struct snapshot snapshot = { 0 };

	vm_snapshot(vcpu->vm, &snapshot);
	render_snapshot(out, &snapshot, RENDER_LINES);
	snapshot_free(&snapshot);
}

static const struct {
	const char *name, *arguments, *help;
	void (*run)(const struct vcpu *vcpu, const char *args, struct text *out);
} commands[] = {
	{ "object", "ADDRESS", "the object there: its size, its state and its history",
	  show_object },
	{ "report", "", "the report that this thread is about to make", show_report },
	{ "stacks", "", "the stack of each vCPU, and of the tasks that wait", show_stacks },
};

void run_monitor_command(const struct vcpu *vcpu, const char *line, struct text *out)
{
	size_t len = strcspn(line, " ");

	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		if (strlen(commands[i].name) == len && !strncmp(line, commands[i].name, len)) {
			commands[i].run(vcpu, line + len, out);
			return;
		}
	}
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		text_printf(out, "monitor %s %-8s %s\n", commands[i].name, commands[i].arguments,
			    commands[i].help);
}
