// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* What a driver may count on about its memory, whoever has moved it. */
#include "lab.h"

#include <linux/io.h>
#include <linux/mm.h>
#include <linux/net.h>
#include <linux/scatterlist.h>

CHECK(is_aligned, IS_ALIGNED((unsigned long)lab->object, lab->a))
CHECK(is_zero, !memchr_inv(lab_at(lab), 0, lab->b))
CHECK(is_pattern, !memchr_inv(lab_at(lab), LAB_PATTERN, lab->b))
CHECK(is_slab_poison, !memchr_inv(lab_at(lab), POISON_FREE, lab->b))
CHECK(scratch_is_pattern, !memchr_inv(lab_scratch, LAB_PATTERN, lab->a))
ACTION(scratch_clear, memset(lab_scratch, 0, sizeof(lab_scratch)))

CHECK(is_in_dma_zone, page_zonenum(virt_to_page(lab_at(lab))) == ZONE_DMA)
CHECK(is_not_sendable, !sendpage_ok(virt_to_page(lab->object)))
CHECK(is_sendable, sendpage_ok(virt_to_page(lab->object)))
CHECK(is_one_folio, page_size(virt_to_head_page(lab_at(lab))) == lab->b)
#if SINCE(5, 12)
ACTION(mem_dump_obj, pr_warn("object:"); mem_dump_obj(lab_at(lab)))
#endif
CHECK(ksize_covers, ksize(lab->object) >= lab->a)

/* All that ksize() admits to may be used. Since Linux 6.2 it takes a krealloc() to claim it. */
VERB(use_ksize)
{
	size_t size = ksize(lab->object);

	lab->object = krealloc(lab->object, size, GFP_KERNEL);
	REQUIRE(lab->object);
	memset(lab->object, LAB_PATTERN, size);
	return 0;
}

/* The byte at offset lab->a is in the linear map, and its page leads back to it. */
VERB(is_linear)
{
	void *byte = lab_at(lab);

	REQUIRE(virt_addr_valid(byte) && !is_vmalloc_addr(byte));
	REQUIRE(page_address(virt_to_page(byte)) + offset_in_page(byte) == byte);
	REQUIRE(virt_to_phys(byte) == virt_to_phys(lab->object) + lab->a);
	return 0;
}

/* The page behind a vmalloc address holds the same byte. */
VERB(has_vmalloc_page)
{
	struct page *page = vmalloc_to_page(lab_at(lab));

	REQUIRE(page && pfn_valid(page_to_pfn(page)));
	REQUIRE(((u8 *)page_address(page))[offset_in_page(lab_at(lab))] == LAB_PATTERN);
	return 0;
}

/* Copies to the scratch buffer, by way of the object's pages. */
VERB(scatterlist_out)
{
	struct scatterlist list;

	sg_init_one(&list, lab_at(lab), lab->b);
	REQUIRE(sg_copy_to_buffer(&list, 1, lab_scratch, lab->b) == lab->b);
	return 0;
}
