// SPDX-License-Identifier: MIT
/*
 * Reading a batch of the running kernel's functions. The bytes are those in memory, with the boot's
 * alternatives applied, and the marks are the outline's. Each function is a section of its own.
 */
#include <errno.h>
#include <stdlib.h>
#include <zlib.h>

#include "patch/kernel/text.h"
#include "patch/module.h"

/* That a module imports a function shows as well as a call that it is an ordinary one. */
static enum section_role role_of(const struct kernel_text *text, uint32_t index)
{
	unsigned int flags = text->outline.functions[index].flags;

	if ((flags & OUTLINE_LEFT) || !((flags & OUTLINE_ORDINARY) || text->uses[index].reach))
		return SECTION_LEFT;
	return SECTION_PATCHED;
}

static void copy_marks(const struct outline *outline, const struct outline_function *function,
		       uint16_t *marks, bool locks_may_change)
{
	uint32_t end = min_u64(function[1].first_mark, outline->header->nr_marks);

	marks[0] = MARKS_OF_FUNCTION;
	for (uint32_t i = function->first_mark; i < end; i++) {
		struct outline_mark mark = outline->marks[i];

		if (locks_may_change && (mark.marks & MARK_KERNELS_LOCK))
			mark.marks |= MARK_PINNED;
		if (mark.offset - function->offset < function->size)
			marks[mark.offset - function->offset] |= mark.marks;
	}
}

static int read_function(struct module_code *code, const struct patch_source *source,
			 uint32_t index, struct error *err)
{
	const struct kernel_text *text = source->batch->text;
	const struct outline_function *function = &text->outline.functions[index];
	struct code_section *section = &code->sections[code->nr_sections];
	const struct patch_memory *memory = &source->memory;
	gva_t address = text->address + function->offset;

	if (function->offset + (uint64_t)function->size > code->image_size ||
	    (code->nr_sections && address < section[-1].address + section[-1].size))
		return fail(err, -EINVAL, "its outline in the cache is damaged");
	code->file_order[code->nr_sections] = code->nr_sections;
	code->nr_sections++;
	*section = (struct code_section){
		.address = address,
		.size = function->size,
		.image_address = function->offset,
		.role = role_of(text, index),
		.reads_words = function->flags & OUTLINE_READS_WORDS,
		.is_service = function->flags & OUTLINE_SERVICE,
		.mentions = function->mentions,
		.bytes = malloc(function->size),
		.marks = calloc(function->size, sizeof(*section->marks)),
	};
	if (!section->bytes || !section->marks)
		return fail(err, -ENOMEM, "out of memory");
	if (memory->read(memory->context, address, section->bytes, section->size))
		return fail(err, -EFAULT, "its code is not in memory");
	copy_marks(&text->outline, function, section->marks, source->locks_may_change);
	if (source->probes & BIT(PROBE_BLOCK))
		code->names[code->nr_names++] =
			(struct code_name){ address, source->name_at(source->context, address) };
	return 0;
}

int batch_read(struct module_code *code, const struct patch_source *source, struct error *err)
{
	const struct text_batch *batch = source->batch;
	const struct outline *outline = &batch->text->outline;
	int ret = 0;

	code->base = batch->text->address;
	code->image_size = min_u64(outline->header->text_size, INT32_MAX);
	code->only_section = ".text";
	code->sections = calloc(batch->count + 1, sizeof(*code->sections));
	code->file_order = calloc(batch->count + 1, sizeof(*code->file_order));
	code->names = calloc(batch->count + 1, sizeof(*code->names));
	if (!code->sections || !code->file_order || !code->names)
		return fail(err, -ENOMEM, "out of memory");
	for (uint32_t i = 0; !ret && i < batch->count; i++) {
		if (outline->functions[batch->functions[i]].size)
			ret = read_function(code, source, batch->functions[i], err);
	}
	return ret;
}

/* What stays is left out: the kernel rewrites it at any time, and no plan minds. */
static uint32_t sum_section(uint32_t sum, const struct outline *outline,
			    const struct code_section *section)
{
	const struct outline_function *function =
		&outline->functions[outline_function_at(outline, section->image_address)];
	uint32_t end = min_u64(function[1].first_mark, outline->header->nr_marks);
	const uint32_t head[] = { section->image_address, section->size, section->role };
	uint64_t at = 0;

	sum = crc32_z(sum, (const uint8_t *)head, sizeof(head));
	for (uint32_t i = function->first_mark; i < end; i++) {
		uint64_t site = outline->marks[i].offset - section->image_address;

		if (!(outline->marks[i].marks & MARK_PINNED) || site >= section->size)
			continue;
		if (site > at)
			sum = crc32_z(sum, section->bytes + at, site - at);
		at = site + JUMP_SIZE;
	}
	return at < section->size ? crc32_z(sum, section->bytes + at, section->size - at) : sum;
}

uint64_t batch_digest(const struct module_code *code, const struct patch_source *source)
{
	const uint32_t way[] = { source->probes, source->locks_may_change,
				 source->style.compares_tags, source->style.sees_variables,
				 source->style.can_be_stepped };
	uint32_t sum = crc32_z(0, (const uint8_t *)way, sizeof(way));

	for (uint32_t i = 0; i < code->nr_detours; i++) {
		uint64_t routine = code->detours[i].routine - code->base;

		sum = crc32_z(sum, (const uint8_t *)&routine, sizeof(routine));
	}
	for (uint32_t i = 0; i < code->nr_sections; i++)
		sum = sum_section(sum, &source->batch->text->outline, &code->sections[i]);
	return (uint64_t)code->nr_sections << 32 | sum;
}
