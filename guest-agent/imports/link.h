/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Linking modules against the agent's functions as they load. */
#ifndef HVSAN_IMPORTS_LINK_H
#define HVSAN_IMPORTS_LINK_H

#include <linux/module.h>

#include "abi.h"

int imports_init(void);
/* Whether patched modules get bounds checks, and have their calls of the library checked too. */
bool modules_get_checks(void);
/*
 * Whether --watch covers a module's code, or its author has asked for checks by
 * instrumenting it.
 */
bool module_is_checked(const struct module *mod, const Elf_Shdr *sections, const Elf_Shdr *symtab);
/* Whether a watched module relies on this one, which is then checked as a helper. */
bool module_is_helper(const struct module *mod, const Elf_Shdr *sections, const Elf_Shdr *symtab);
/* The routines in assembly, whose calls from the kernel's patched code are checked too. */
void list_detours(struct hvsan_detour detours[HVSAN_MAX_DETOURS]);

#endif
