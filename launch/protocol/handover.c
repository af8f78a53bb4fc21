// SPDX-License-Identifier: MIT
#include "launch/protocol/handover.h"

#include <inttypes.h>

#include "util/parse.h"

static int set_size(void *field, const char *value, struct error *err)
{
	return parse_size(value, field, err);
}

#define FIELD(name) offsetof(struct handover, name)

const struct option_spec handover_options[] = {
	{ "prepared-kernel", "DIR", option_set_string, FIELD(kernel_dir) },
	{ "prepared-initramfs", "FILE", option_set_string, FIELD(initramfs) },
	{ "prepared-modules", "DIR", option_set_string, FIELD(module_tree) },
	{ "prepared-firmware", "DIR", option_set_string, FIELD(firmware) },
	{ "prepared-plans", "FILE", option_set_string, FIELD(plans) },
	{ "prepared-new-plans", "FD", option_set_fd, FIELD(plans_fd) },
	{ "prepared-debug", "FILE", option_add_string, FIELD(debug_files) },
	{ "prepared-arena", "SIZE", set_size, FIELD(arena_size) },
	{ "prepared-journal", "FD", option_set_fd, FIELD(journal_fd) },
	{ "prepared-net", "FD", option_set_fd, FIELD(net_fd) },
	{ "prepared-server", "FD", option_set_fd, FIELD(server_fd) },
	{ "prepared-sessions", NULL, option_set_flag, FIELD(has_sessions) },
	{ "prepared-replay", "FD", option_set_fd, FIELD(replay_fd) },
	{ "prepared-gdb-symbols", "FILE", option_set_string, FIELD(gdb_symbols) },
	{ "prepared-from-gdb", "FD", option_set_fd, FIELD(from_gdb_fd) },
	{ "prepared-to-gdb", "FD", option_set_fd, FIELD(to_gdb_fd) },
	{ 0 },
};

void handover_spell(const struct handover *handover, struct string_list *argv)
{
	option_spell(argv, "prepared-kernel", handover->kernel_dir);
	option_spell(argv, "prepared-initramfs", handover->initramfs);
	option_spell(argv, "prepared-modules", handover->module_tree);
	option_spell(argv, "prepared-firmware", handover->firmware);
	option_spell(argv, "prepared-plans", handover->plans);
	if (handover->plans_fd)
		string_list_printf(argv, "--prepared-new-plans=%u", handover->plans_fd);
	option_spell_each(argv, "prepared-debug", &handover->debug_files);
	if (handover->arena_size)
		string_list_printf(argv, "--prepared-arena=%" PRIu64 "M",
				   handover->arena_size / MIB);
	if (handover->journal_fd)
		string_list_printf(argv, "--prepared-journal=%u", handover->journal_fd);
	if (handover->net_fd)
		string_list_printf(argv, "--prepared-net=%u", handover->net_fd);
	if (handover->server_fd)
		string_list_printf(argv, "--prepared-server=%u", handover->server_fd);
	if (handover->has_sessions)
		string_list_add(argv, "--prepared-sessions");
	if (handover->replay_fd)
		string_list_printf(argv, "--prepared-replay=%u", handover->replay_fd);
	if (handover->gdb_symbols) {
		option_spell(argv, "prepared-gdb-symbols", handover->gdb_symbols);
		string_list_printf(argv, "--prepared-from-gdb=%u", handover->from_gdb_fd);
		string_list_printf(argv, "--prepared-to-gdb=%u", handover->to_gdb_fd);
	}
}

void handover_free(struct handover *handover)
{
	string_list_free(&handover->debug_files);
}
