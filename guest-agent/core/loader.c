// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "core/loader.h"
#include "core/hook.h"

static struct loader_client *clients;

const Elf_Shdr *section_of_type(const struct loading *loading, u32 type)
{
	unsigned int i;

	for (i = 1; i < loading->header->e_shnum; i++) {
		if (loading->sections[i].sh_type == type)
			return &loading->sections[i];
	}
	return NULL;
}

bool symtab_imports(const Elf_Shdr *sections, const Elf_Shdr *symtab, const char *prefix)
{
	const char *names = (char *)sections[symtab->sh_link].sh_addr;
	const Elf_Sym *sym = (Elf_Sym *)symtab->sh_addr;
	const Elf_Sym *end = sym + symtab->sh_size / sizeof(*sym);

	for (; sym < end; sym++) {
		if (sym->st_shndx == SHN_UNDEF && strstarts(names + sym->st_name, prefix))
			return true;
	}
	return false;
}

static unsigned long handle_finalize(struct call *call)
{
	const struct loading *loading = call_args(call);
	const struct loader_client *client;
	int error = 0;

	for (client = clients; client && !error; client = client->next)
		error = client->before_finalize ? client->before_finalize(loading) : 0;
	if (!error)
		error = (int)call_through(call);
	for (client = clients; client && !error; client = client->next) {
		if (client->after_finalize)
			client->after_finalize(loading);
	}
	return error;
}

static struct hook finalize_hook = { .names = { "module_finalize" }, .handle = handle_finalize };

int loader_add_client(struct loader_client *client)
{
	client->next = clients;
	clients = client;
	return client->next ? 0 : hooks_add(&finalize_hook, 1);
}
