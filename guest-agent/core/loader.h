/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A module in the hands of the kernel's loader, while that still has its section headers. */
#ifndef HVSAN_CORE_LOADER_H
#define HVSAN_CORE_LOADER_H

#include <linux/module.h>

/* Every instrumented file imports this. */
#define INSTRUMENTED_MARKER needs_hvsan_v1

/* The arguments of module_finalize(). */
struct loading {
	const Elf_Ehdr *header;
	const Elf_Shdr *sections;
	struct module *mod;
};

/* Each is called for every module, and may be NULL. */
struct loader_client {
	/* When it has been relocated. An error fails the load. */
	int (*before_finalize)(const struct loading *loading);
	/* When its alternatives have been applied too. */
	void (*after_finalize)(const struct loading *loading);
	struct loader_client *next;
};

/* Before the hooks are installed. */
int loader_add_client(struct loader_client *client);

const Elf_Shdr *section_of_type(const struct loading *loading, u32 type);
/* Whether the module that @symtab is one of the @sections of imports a name that starts so. */
bool symtab_imports(const Elf_Shdr *sections, const Elf_Shdr *symtab, const char *prefix);

static inline bool loading_imports(const struct loading *loading, const char *prefix)
{
	return symtab_imports(loading->sections, section_of_type(loading, SHT_SYMTAB), prefix);
}

#endif
