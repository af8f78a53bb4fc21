// SPDX-License-Identifier: MIT
#include "launch/protocol/spell.h"

#include <inttypes.h>

void spell_run(struct string_list *argv, const struct run_spec *spec,
	       const struct handover *handover, const struct managed_spec *managed)
{
	string_list_add(argv, "run");
	if (handover)
		handover_spell(handover, argv);
	if (managed)
		managed_spell(managed, argv);

	option_spell(argv, "kernel", spec->kernel);
	option_spell(argv, "managed-initrd", spec->initrd);
	if (spec->append.len)
		option_spell(argv, "append", text_str(&spec->append));
	string_list_printf(argv, "--cpus=%u", spec->cpus);
	string_list_printf(argv, "--memory=%" PRIu64 "M", ALIGN_UP(spec->memory, MIB) / MIB);
	option_spell(argv, "root", spec->root);
	option_spell_each(argv, "share", &spec->shares);
	option_spell_each(argv, "disk", &spec->disks);
	if (spec->net)
		string_list_add(argv, "--net");
	option_spell_each(argv, "vfio", &spec->vfio);
	option_spell_each(argv, "watch", &spec->watches);
	option_spell_each(argv, "suppressions", &spec->suppressions);
	option_spell(argv, "console", spec->console);
	option_spell(argv, "core", spec->core);
	for (enum format_id format = 0; format < NR_FORMATS; format++)
		option_spell(argv, result_formats[format]->name, spec->results[format]);

	string_list_extend(argv, string_list_items(&spec->forwarded));
	string_list_add(argv, "--");
	string_list_extend(argv, string_list_items(&spec->command));
}
