// SPDX-License-Identifier: MIT
/*
 * Reading a loaded module: its code, and all that its symbols and relocations say of that code.
 * Every table of the kernel's points into code by a relocation, so no table itself is parsed.
 */
#include <elf.h>
#include <errno.h>
#include <stdlib.h>

#include "patch/module.h"
#include "util/search.h"
#include "util/string_list.h"

#define MAX_SECTIONS 16384
#define MAX_TABLE_BYTES (128 * MIB)
#define MAX_CODE_BYTES (64 * MIB)
#define SHF_RELA_LIVEPATCH 0x00100000

/* What the fields of a table's entries point to. A field is 4 bytes, unless it is the only one. */
static const struct table {
	const char *name;
	unsigned int entry_size;
	uint16_t marks[2];
} tables[] = {
	{ "__ex_table", 12, { MARKS_OF_SITE, MARKS_OF_TARGET } },
	{ "__jump_table", 16, { MARKS_OF_SITE | MARK_SWITCHED, MARKS_OF_TARGET } },
	{ "__bug_table", 0, { MARKS_OF_SITE } },
	{ "__kcfi_traps", 0, { MARKS_OF_SITE } },
	{ ".static_call_sites", 8, { MARKS_OF_SITE, MARK_ENTRY } },
	{ "__mcount_loc", 0, { MARKS_OF_FUNCTION | MARK_PINNED | MARK_TRACED } },
	{ "__patchable_function_entries", 0, { MARKS_OF_FUNCTION | MARK_PINNED | MARK_TRACED } },
	{ ".smp_locks", 0, { MARK_KERNELS_LOCK | MARK_PINNED } },
	/* The loader is done with these, or they only describe the code. */
	{ .name = ".parainstructions" },
	{ .name = ".retpoline_sites" },
	{ .name = ".return_sites" },
	{ .name = ".call_sites" },
	{ .name = ".cfi_sites" },
	{ .name = ".ibt_endbr_seal" },
	{ .name = ".orc_unwind_ip" },
	{ .name = ".eh_frame" },
	{ .name = ".init.eh_frame" },
	{ .name = ".sframe" },
};

/* A branch that an alternative has put in or taken out may hide code, and a replacement never runs.
 */
static const struct table alternatives = { ".altinstructions",
					   12,
					   { MARK_CODE, MARK_START | MARK_DATA } };

static const struct {
	const char *prefix;
	enum section_role role;
} roles[] = {
	{ ".noinstr.text", SECTION_LEFT }, /* it may run on any stack, and with any page tables */
	{ ".altinstr", SECTION_TEMPLATES },
	{ ".static_call.text", SECTION_TEMPLATES },
	{ ".plt", SECTION_TEMPLATES },
	{ ".init.plt", SECTION_TEMPLATES },
	{ ".text.ftrace_trampoline", SECTION_TEMPLATES },
	{ ".init.text.ftrace_trampoline", SECTION_TEMPLATES },
};

/* A copy of a section, with a zero byte after it. */
struct copy {
	char *bytes;
	size_t size;
};

struct image {
	struct module_code *code;
	const struct patch_source *source;
	struct error *err;
	Elf64_Shdr *headers;
	size_t nr_headers;
	struct copy names, symbols, strings;
	uint16_t *call_marks; /* for each symbol */
	uint64_t table_bytes; /* copied so far */
};

struct code_section *section_at(const struct module_code *code, gva_t address)
{
	struct code_section *sections = code->sections;
	size_t at = COUNT_LEADING(i, code->nr_sections,
				  sections[i].address + sections[i].size <= address);

	return at < code->nr_sections && sections[at].address <= address ? &sections[at] : NULL;
}

void mark_address(const struct module_code *code, gva_t address, unsigned int marks)
{
	const struct code_section *section = section_at(code, address);

	if (section)
		section->marks[address - section->address] |= marks;
}

static int compare_names(const void *a, const void *b)
{
	return compare_u64(((const struct code_name *)a)->address,
			   ((const struct code_name *)b)->address);
}

const struct code_name *name_at(const struct module_code *code, gva_t address)
{
	return bsearch(&(struct code_name){ .address = address }, code->names, code->nr_names,
		       sizeof(*code->names), compare_names);
}

static int fetch(struct image *image, gva_t address, uint64_t size, void **to)
{
	const struct patch_memory *memory = &image->source->memory;

	*to = NULL;
	if (size > MAX_TABLE_BYTES - image->table_bytes)
		return fail(image->err, -E2BIG, "it is too large");
	image->table_bytes += size;
	*to = malloc(size + 1);
	if (!*to)
		return fail(image->err, -ENOMEM, "out of memory");
	((char *)*to)[size] = 0;
	if (memory->read(memory->context, address, *to, size))
		return fail(image->err, -EFAULT, "one of its sections is not in memory");
	return 0;
}

static int copy_section(struct image *image, size_t index, struct copy *to)
{
	if (index >= image->nr_headers)
		return fail(image->err, -ENOEXEC, "it names a section that it does not have");
	to->size = image->headers[index].sh_size;
	return fetch(image, image->headers[index].sh_addr, to->size, (void **)&to->bytes);
}

static const char *string_in(struct copy strings, size_t offset)
{
	return strings.bytes + min_u64(offset, strings.size);
}

static int read_headers(struct image *image)
{
	const struct patch_memory *memory = &image->source->memory;
	Elf64_Ehdr header;

	if (memory->read(memory->context, image->source->header, &header, sizeof(header)) ||
	    memcmp(header.e_ident, ELFMAG, SELFMAG) != 0)
		return fail(image->err, -ENOEXEC, "it has no ELF header");
	if (header.e_shnum > MAX_SECTIONS)
		return fail(image->err, -E2BIG, "it has more than %d sections", MAX_SECTIONS);
	image->nr_headers = header.e_shnum;
	return fetch(image, image->source->sections, header.e_shnum * sizeof(Elf64_Shdr),
		     (void **)&image->headers)
		       ?: copy_section(image, header.e_shstrndx, &image->names);
}

static enum section_role role_of(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(roles); i++) {
		if (!strncmp(name, roles[i].prefix, strlen(roles[i].prefix)))
			return roles[i].role;
	}
	return SECTION_PATCHED;
}

static bool holds_code(const Elf64_Shdr *header)
{
	return (header->sh_flags & SHF_ALLOC) && (header->sh_flags & SHF_EXECINSTR) &&
	       header->sh_size;
}

static int compare_sections(const void *a, const void *b)
{
	return compare_u64(((const struct code_section *)a)->address,
			   ((const struct code_section *)b)->address);
}

static int compare_in_image(const void *a, const void *b, void *context)
{
	const struct code_section *sections = context;

	return compare_u64(sections[*(const uint32_t *)a].image_address,
			   sections[*(const uint32_t *)b].image_address);
}

static int order_sections(struct image *image)
{
	struct module_code *code = image->code;
	gva_t end;

	qsort(code->sections, code->nr_sections, sizeof(*code->sections), compare_sections);
	code->base = end = code->sections[0].address;
	for (uint32_t i = 0; i < code->nr_sections; i++)
		code->file_order[i] = i;
	qsort_r(code->file_order, code->nr_sections, sizeof(*code->file_order), compare_in_image,
		code->sections);
	for (uint32_t i = 0; i < code->nr_sections; i++) {
		const struct code_section *section = &code->sections[i];

		if (section->address < end || section->address + section->size < section->address)
			return fail(image->err, -ENOEXEC, "its sections overlap");
		end = section->address + section->size;
		if (end - code->base > INT32_MAX)
			return fail(image->err, -ERANGE, "its sections lie too far apart");
	}
	return 0;
}

/* The memory that a section takes as the file has it. The loader has changed the headers of some.
 */
static uint64_t size_in_file(const Elf64_Shdr *header, const char *name)
{
	if (!strcmp(name, ".modinfo") || !strcmp(name, "__versions") ||
	    !strcmp(name, ".data..percpu"))
		return header->sh_size;
	if (!(header->sh_flags & SHF_ALLOC) || header->sh_type == SHT_SYMTAB ||
	    header->sh_type == SHT_STRTAB)
		return 0;
	/* The file has a byte for each table of veneers. */
	return holds_code(header) && header->sh_type == SHT_NOBITS ? 1 : header->sh_size;
}

/* Returns the section's address there. */
static uint32_t add_to_image(struct module_code *code, const Elf64_Shdr *header, const char *name)
{
	uint64_t size = size_in_file(header, name), address = code->image_size;

	if (size && size == header->sh_size && header->sh_addralign)
		address = ALIGN_UP(address, header->sh_addralign);
	code->image_size = address + size;
	return address;
}

static void read_build_id(const struct image *image, const Elf64_Shdr *header)
{
	const struct patch_memory *memory = &image->source->memory;
	size_t skipped = sizeof(Elf64_Nhdr) + sizeof("GNU"), size = sizeof(image->code->build_id);

	if (header->sh_size == skipped + size)
		memory->read(memory->context, header->sh_addr + skipped, image->code->build_id,
			     size);
}

static int read_code(struct image *image)
{
	struct module_code *code = image->code;
	uint64_t total = 0;

	code->sections = calloc(image->nr_headers + 1, sizeof(*code->sections));
	code->file_order = calloc(image->nr_headers + 1, sizeof(*code->file_order));
	if (!code->sections || !code->file_order)
		return fail(image->err, -ENOMEM, "out of memory");
	for (const Elf64_Shdr *header = image->headers; header < image->headers + image->nr_headers;
	     header++) {
		struct code_section *section = &code->sections[code->nr_sections];
		const char *name = string_in(image->names, header->sh_name);
		uint32_t image_address = add_to_image(code, header, name);
		int ret;

		if (!strcmp(name, ".note.gnu.build-id"))
			read_build_id(image, header);
		if (header->sh_flags & SHF_RELA_LIVEPATCH)
			return fail(
				image->err, -ENOTSUP,
				"it is a live patch, whose code the kernel has yet to relocate");
		if (!holds_code(header))
			continue;
		if (header->sh_size > MAX_CODE_BYTES - total)
			return fail(image->err, -E2BIG, "it has more than %d MiB of code",
				    (int)(MAX_CODE_BYTES / MIB));
		total += header->sh_size;
		code->nr_sections++;
		*section = (struct code_section){
			.address = header->sh_addr,
			.size = header->sh_size,
			.image_address = image_address,
			.name = name,
			.role = role_of(name),
			.marks = calloc(header->sh_size, sizeof(*section->marks)),
		};
		if (!section->marks)
			return fail(image->err, -ENOMEM, "out of memory");
		section->marks[0] = MARK_START | MARK_ENTRY;
		ret = fetch(image, header->sh_addr, header->sh_size, (void **)&section->bytes);
		if (ret)
			return ret;
	}
	return order_sections(image);
}

/* By now a symbol's value is its address. */
static void mark_symbol(const struct module_code *code, const Elf64_Sym *symbol, const char *name)
{
	unsigned int type = ELF64_ST_TYPE(symbol->st_info);

	if (type == STT_FUNC) {
		mark_address(code, symbol->st_value, MARKS_OF_FUNCTION);
		mark_address(code, symbol->st_value + symbol->st_size, MARK_START | MARK_ENTRY);
	} else if (type == STT_OBJECT || (name[0] == '$' && name[1] == 'd')) {
		mark_address(code, symbol->st_value, MARK_START | MARK_DATA);
	} else if (name[0] == '$') {
		mark_address(code, symbol->st_value, MARK_START | MARK_ENTRY);
	} else if (ELF64_ST_BIND(symbol->st_info) != STB_LOCAL) {
		mark_address(code, symbol->st_value, MARK_ENTRY);
	}
}

static void read_symbol(const struct image *image, size_t index)
{
	const Elf64_Sym *symbol = (const Elf64_Sym *)image->symbols.bytes + index;
	const char *name = string_in(image->strings, symbol->st_name);
	struct module_code *code = image->code;

	if (symbol->st_shndx == SHN_UNDEF) {
		image->call_marks[index] = marks_of_call(name);
		if (image->source->on_import)
			image->source->on_import(image->source->context, name, symbol->st_value);
		return;
	}
	mark_symbol(code, symbol, name);
	/* The kernel's two names are aliases of those that the author knows. */
	if (ELF64_ST_TYPE(symbol->st_info) == STT_FUNC && strcmp(name, "init_module") != 0 &&
	    strcmp(name, "cleanup_module") != 0 && !starts_with(name, "__pfx_") &&
	    !starts_with(name, "__cfi_"))
		code->names[code->nr_names++] = (struct code_name){ symbol->st_value, name };
}

static int read_symbols(struct image *image)
{
	struct module_code *code = image->code;
	size_t index = 0, count;
	int ret;

	while (index < image->nr_headers && image->headers[index].sh_type != SHT_SYMTAB)
		index++;
	ret = copy_section(image, index, &image->symbols)
		      ?: copy_section(image, image->headers[index].sh_link, &image->strings);
	if (ret)
		return ret;
	count = image->symbols.size / sizeof(Elf64_Sym);
	image->call_marks = calloc(count + 1, sizeof(*image->call_marks));
	code->names = calloc(count + 1, sizeof(*code->names));
	if (!image->call_marks || !code->names)
		return fail(image->err, -ENOMEM, "out of memory");
	for (size_t i = 0; i < count; i++)
		read_symbol(image, i);
	qsort(code->names, code->nr_names, sizeof(*code->names), compare_names);
	return 0;
}

static const struct table *table_named(const struct image *image, const char *name)
{
	static const struct table unchanging, locks = { .marks = { MARK_KERNELS_LOCK } };

	if (!strcmp(name, ".smp_locks") && !image->source->locks_may_change)
		return &locks;
	if (!strcmp(name, alternatives.name))
		return ALTERNATIVES_IN_TEXT ? &alternatives : &unchanging;
	for (size_t i = 0; i < ARRAY_SIZE(tables); i++) {
		if (!strcmp(name, tables[i].name))
			return &tables[i];
	}
	return NULL;
}

static unsigned int marks_from_table(const struct table *table, uint64_t offset)
{
	uint64_t field = table->entry_size ? offset % table->entry_size / 4 : 0;

	return field < ARRAY_SIZE(table->marks) ? table->marks[field] : MARK_ENTRY;
}

/*
 * An offset in a table that we do not know may count from itself, and then the kernel might look
 * that instruction up. Or it counts from the table's start, @into_table bytes before it, as in a
 * position-independent jump table, and then it means a place that much further back.
 */
static void mark_unknown_offset(const struct module_code *code, gva_t target, uint64_t into_table)
{
	const struct code_section *section = section_at(code, target);

	if (section && (section->marks[target - section->address] & MARK_START) && !into_table) {
		mark_address(code, target, MARK_ENTRY);
		return;
	}
	mark_address(code, target, MARK_ENTRY | MARK_PINNED);
	mark_address(code, target, MARK_COMPUTED);
	mark_address(code, target - into_table, MARK_COMPUTED);
}

static void mark_relocations(const struct image *image, const Elf64_Shdr *of, struct copy copy)
{
	const struct table *table = table_named(image, string_in(image->names, of->sh_name));
	const Elf64_Sym *symbols = (const Elf64_Sym *)image->symbols.bytes;
	const Elf64_Rela *entries = (const Elf64_Rela *)copy.bytes;
	uint64_t run_start = 0, run_end = UINT64_MAX;
	bool in_code = holds_code(of);

	for (const Elf64_Rela *entry = entries; entry < entries + copy.size / sizeof(*entry);
	     entry++) {
		enum relocation_use use = relocation_use(ELF64_R_TYPE(entry->r_info), in_code);
		size_t index = ELF64_R_SYM(entry->r_info);
		gva_t target;

		if (index >= image->symbols.size / sizeof(*symbols))
			continue;
		if (in_code && image->call_marks[index])
			mark_address(image->code, of->sh_addr + entry->r_offset,
				     image->call_marks[index]);
		if (use == RELOCATION_IGNORED || symbols[index].st_shndx == SHN_UNDEF)
			continue;
		target = symbols[index].st_value + (uint64_t)entry->r_addend;
		if (table == &alternatives && entry->r_offset % table->entry_size == 0)
			mark_address(image->code, target + JUMP_SIZE, MARK_CODE);
		if (table) {
			mark_address(image->code, target, marks_from_table(table, entry->r_offset));
		} else if (use == RELOCATION_ABSOLUTE) {
			mark_address(image->code, target,
				     MARK_ENTRY | (in_code ? 0 : MARK_IN_TABLE));
		} else if (section_at(image->code, symbols[index].st_value)) {
			run_start = entry->r_offset == run_end ? run_start : entry->r_offset;
			run_end = entry->r_offset + sizeof(int32_t);
			mark_unknown_offset(image->code, target, entry->r_offset - run_start);
		}
	}
}

static int read_relocations(struct image *image, size_t index)
{
	const Elf64_Shdr *header = &image->headers[index], *of;
	const struct table *table;
	struct copy copy = { 0 };
	int ret;

	if (header->sh_type != SHT_RELA || header->sh_info >= image->nr_headers)
		return 0;
	of = &image->headers[header->sh_info];
	table = table_named(image, string_in(image->names, of->sh_name));
	if (!(of->sh_flags & SHF_ALLOC) || (table && !table->marks[0]))
		return 0;
	ret = copy_section(image, index, &copy);
	if (!ret)
		mark_relocations(image, of, copy);
	free(copy.bytes);
	return ret;
}

int image_read(struct module_code *code, const struct patch_source *source, struct error *err)
{
	struct image image = { .code = code, .source = source, .err = err };
	int ret = read_headers(&image) ?: read_code(&image) ?: read_symbols(&image);

	for (size_t i = 0; !ret && i < image.nr_headers; i++)
		ret = read_relocations(&image, i);
	free(image.headers);
	free(image.symbols.bytes);
	free(image.call_marks);
	code->section_strings = image.names.bytes;
	code->symbol_strings = image.strings.bytes;
	return ret;
}

void image_free(struct module_code *code)
{
	for (uint32_t i = 0; i < code->nr_sections; i++) {
		free(code->sections[i].bytes);
		free(code->sections[i].marks);
	}
	free(code->sections);
	free(code->file_order);
	free(code->names);
	free(code->section_strings);
	free(code->symbol_strings);
}
