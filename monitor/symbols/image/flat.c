// SPDX-License-Identifier: MIT
#include "monitor/symbols/image/flat.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "monitor/symbols/image/elf_view.h"
#include "util/file.h"

/* Offsets in the header, from the arm64 boot protocol. */
#define IMAGE_SIZE 0x10
#define IMAGE_FLAGS 0x18
#define IMAGE_MAGIC 0x38
#define IMAGE_PE_HEADER 0x3c
#define FLAG_BIG_ENDIAN 1
#define FLAG_PAGE_SIZE(flags) ((flags) >> 1 & 3)

/* Offsets in the PE header, which is there for EFI, and in one of its sections. */
#define PE_NR_SECTIONS 6
#define PE_OPTIONS_SIZE 20
#define PE_OPTIONS 24
#define PE_SECTION_SIZE 40
#define PE_SECTION_FILE_SIZE 16
#define PE_SECTION_FILE_OFFSET 20

#define MAX_IMAGE_SIZE GIB
/* The header has a segment to itself. */
#define STEXT_OFFSET (64 * KIB)
#define MAX_FIXUP_TYPE 32
/* No other data looks like this many __ex_table entries in a row, and every kernel has hundreds. */
#define MIN_FIXUPS 16

bool flat_has_magic(struct span start)
{
	return span_number(start, IMAGE_MAGIC, 4) == 0x644d5241; /* "ARMd" */
}

/* The header's own size counts the BSS. Only EFI's tells a whole file from a part. */
static uint64_t size_for_efi(struct span start)
{
	uint64_t pe = span_number(start, IMAGE_PE_HEADER, 4);
	uint64_t count = span_number(start, pe + PE_NR_SECTIONS, 2);
	uint64_t last = pe + PE_OPTIONS + span_number(start, pe + PE_OPTIONS_SIZE, 2) +
			(count - 1) * PE_SECTION_SIZE;

	if (span_number(start, pe, 4) != 0x4550 /* "PE" */ || !count)
		return 0;
	return span_number(start, last + PE_SECTION_FILE_OFFSET, 4) +
	       span_number(start, last + PE_SECTION_FILE_SIZE, 4);
}

int flat_check_header(struct span start, uint64_t *least, uint64_t *most, struct error *err)
{
	uint64_t flags = span_number(start, IMAGE_FLAGS, 8);

	*least = size_for_efi(start);
	*most = span_number(start, IMAGE_SIZE, 8);
	if (!flat_has_magic(start) || !*most || *most > MAX_IMAGE_SIZE)
		return fail(err, -ENOEXEC, "its arm64 boot header is damaged");
	if (flags & FLAG_BIG_ENDIAN)
		return fail(err, -ENOEXEC, "it is big-endian, and hvsan needs a little-endian one");
	if (FLAG_PAGE_SIZE(flags) > 1)
		return fail(err, -ENOEXEC,
			    "it has %d KiB pages, and hvsan needs CONFIG_ARM64_4K_PAGES",
			    FLAG_PAGE_SIZE(flags) == 2 ? 16 : 64);
	return 0;
}

static int write_sections(struct span elf, gva_t start, int fd)
{
	const Elf64_Shdr *section;

	for (uint64_t i = 0; (section = elf_view_section(elf, i)); i++) {
		struct span bytes = elf_view_contents(elf, section);
		uint64_t offset = section->sh_addr - start;

		if (!(section->sh_flags & SHF_ALLOC) || !bytes.size || offset > MAX_IMAGE_SIZE)
			continue;
		if (lseek(fd, (off_t)offset, SEEK_SET) < 0 || write_all(fd, bytes.data, bytes.size))
			return -1;
	}
	return 0;
}

int flat_write(struct span elf, const char *path, struct error *err)
{
	const Elf64_Shdr *head = elf_view_find(elf, ".head.text");
	uint64_t least, most;
	int fd, ret = flat_check_header(elf_view_contents(elf, head), &least, &most, err);

	if (ret)
		return ret;
	fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
	if (fd < 0 || write_sections(elf, head->sh_addr, fd))
		ret = fail_errno(err, "cannot write %s", path);
	close_fd(&fd);
	return ret;
}

static const struct symbol_entry *find_symbol(const struct symbol_list *list, const char *name)
{
	for (size_t i = 0; i < list->count; i++) {
		if (!strcmp(text_str(&list->strings) + list->symbols[i].name, name))
			return &list->symbols[i];
	}
	return NULL;
}

int flat_read_symbols(struct span image, struct symbol_list *list)
{
	const struct symbol_entry *text, *stext;
	int ret = read_kallsyms(image, FLAT_BASE, true, list);
	gva_t start, end = FLAT_BASE + span_number(image, IMAGE_SIZE, 8);

	if (ret)
		return ret;
	/* Without CONFIG_KALLSYMS_ALL, the header has no name. */
	text = find_symbol(list, "_text");
	stext = find_symbol(list, "_stext");
	if (!stext)
		return -ENOENT;
	start = text ? text->address : stext->address - STEXT_OFFSET;
	for (size_t i = 0; i < list->count; i++) {
		struct symbol_entry *symbol = &list->symbols[i];
		const char *name = text_str(&list->strings) + symbol->name;

		symbol->address += FLAT_BASE - start;
		/*
		 * What follows these symbols is nameless data, unless another symbol says
		 * otherwise.
		 */
		if (symbol->address < end && strcmp(name, "_etext") != 0 &&
		    strcmp(name, "_einittext") != 0)
			symbol->size = min_u64(end - symbol->address, MAX_SYMBOL_SIZE);
	}
	trim_symbol_sizes(list->symbols, list->count);
	return 0;
}

uint64_t flat_text_end(const struct symbol_list *list)
{
	const struct symbol_entry *end = find_symbol(list, "_etext");

	return end ? end->address - FLAT_BASE : 0;
}

/* The offset that the self-relative number at @position points to. */
static uint64_t target_of(struct span image, uint64_t position)
{
	return position + (uint64_t)(int64_t)(int32_t)span_number(image, position, 4);
}

/* An entry names two instructions and a small type. Init code lies beyond the table. */
static uint64_t count_fixups(struct span image, uint64_t position, uint64_t text_end)
{
	uint64_t count = 0, previous = 0;

	for (;; position += FIXUP_ENTRY_SIZE, count++) {
		uint64_t insn = target_of(image, position), fixup = target_of(image, position + 4);
		uint64_t type = span_number(image, position + 8, 2);

		if (!type || type > MAX_FIXUP_TYPE || (insn | fixup) % 4 || insn <= previous ||
		    max_u64(insn, fixup) >= image.size || (!count && insn >= text_end))
			return count;
		/* The ELF note that comes next would pass for an entry that points at itself. */
		if (insn - position < FIXUP_ENTRY_SIZE)
			return count;
		previous = insn;
	}
}

struct span flat_find_fixups(struct span image, uint64_t text_end)
{
	for (uint64_t at = ALIGN_UP(text_end, 4); at < image.size; at += 4) {
		uint64_t count = count_fixups(image, at, text_end);

		if (count >= MIN_FIXUPS)
			return (struct span){ image.data + at,
					      min_u64(count * FIXUP_ENTRY_SIZE, image.size - at) };
	}
	return (struct span){ 0 };
}
