// SPDX-License-Identifier: MIT
/*
 * --mode sw-tags. The agent puts a random tag in the top byte of an object's pointers, and keeps
 * all its pages closed until its site is hot. Patched code compares tags by itself. A pointer with
 * another tag is for an object that lay there before.
 */
#include "monitor/bug.h"

/* virt_to_page() divides by the size of a page and multiplies by that of a struct page. */
#define TAG_SHIFT_IN_PAGE_POINTER (TAG_SHIFT - GUEST_PAGE_SHIFT + 6)

static uint32_t sw_tags_agent_flags(const struct kasan_params *params)
{
	return HVSAN_SW_TAGS;
}

static enum tag_match sw_tags_compare(const struct shadow *shadow, gva_t pointer)
{
	const struct object *object = shadow_object_at(shadow, gva_untagged(pointer));

	if (gva_tag(pointer) == GVA_NO_TAG)
		return object && object->has_pointer_tag ? TAG_MATCHES_ALL : TAG_UNUSED;
	if (!object)
		return TAG_UNWATCHED;
	return object->has_pointer_tag && object->pointer_tag == gva_tag(pointer) ? TAG_MATCHES
										  : TAG_DIFFERS;
}

static uint8_t tag_at(const void *context, gva_t granule)
{
	const struct object *object = shadow_object_at(context, granule);

	for (gva_t at = 0; at < TAG_GRANULE; at += SHADOW_GRANULE) {
		if (shadow_byte(context, granule + at) < SHADOW_GRANULE)
			return object && object->has_pointer_tag ? object->pointer_tag : TAG_KERNEL;
	}
	return TAG_INVALID;
}

/*
 * Show tags in place of shadow bytes. Inside an object's last granule the tags agree, so the
 * finding of a bug there keeps its shadow bytes.
 */
static void sw_tags_describe(const struct shadow *shadow, const struct bug *bug,
			     struct finding *finding)
{
	gva_t bad = bug->first_bad, granule = ALIGN_DOWN(bad, TAG_GRANULE);

	if (bug->tag_match == TAG_UNUSED || bug->tag_match == TAG_MATCHES_ALL)
		return;
	if (bug->action != ACTION_FREE && tag_at(shadow, granule) == bug->tag) {
		bad = granule + TAG_GRANULE;
		if (bad - bug->addr >= bug->size || tag_at(shadow, bad) == bug->tag)
			return;
	}
	finding_set_tags(finding, bug->tag, bad, tag_at, shadow);
}

/* Whether @address would lie in the kernel's array of struct page, but for a shifted tag. */
static bool is_page_of_tagged_pointer(const struct guest_agent *agent, const struct guest_ram *ram,
				      const struct cpu_state *cpu, gva_t address)
{
	gva_t vmalloc_end = agent->hello.vmalloc.start + agent->hello.vmalloc.size;
	struct translation unused;

	for (uint64_t tag = 0; tag < TAG_INVALID; tag++) {
		gva_t page = address - ((tag + 1) << TAG_SHIFT_IN_PAGE_POINTER);

		if (page >= vmalloc_end && !gva_translate(ram, cpu, page, &unused))
			return true;
	}
	return false;
}

static const char *sw_tags_explain_oops(const struct guest_agent *agent,
					const struct guest_ram *ram, const struct cpu_state *cpu,
					gva_t address)
{
	if (!is_page_of_tagged_pointer(agent, ram, cpu, address))
		return NULL;
	return "a tagged pointer was given to virt_to_page(), which this kernel cannot take. "
	       "The oops shows no bug: check this code with --mode exact or hw-tags";
}

const struct mode mode_sw_tags = {
	.name = "sw-tags",
	.arch = "arm64",
	/* The objects that get no tag are watched as in --mode auto. */
	.initial_site_state = HVSAN_SITE_EXACT,
	.has_trap_budget = true,
	.nothing_tagged =
		"--mode sw-tags tagged nothing: only what a module named by --module or --watch allocates for itself gets a tag",
	.agent_flags = sw_tags_agent_flags,
	.compare_tag = sw_tags_compare,
	.explain_oops = sw_tags_explain_oops,
	.describe = sw_tags_describe,
};
