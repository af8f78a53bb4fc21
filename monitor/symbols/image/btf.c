// SPDX-License-Identifier: MIT
#include "monitor/symbols/image/btf.h"

#include <bpf/libbpf.h>
#include <string.h>

#include "monitor/symbols/image/elf_view.h"
#include "monitor/symbols/image/flat.h"

#define MAX_BTF_SIZE (256 * MIB)
/* A kernel has a few BPF programs built in, each with a little BTF of its own. */
#define MAX_CANDIDATES 64

/* All of the BTF that starts at @offset, if its header says that it fits. */
static struct span blob_at(struct span image, uint64_t offset)
{
	const void *start = span_at(image, offset, sizeof(struct btf_header));
	struct btf_header header;
	uint64_t size;

	if (!start)
		return (struct span){ 0 };
	memcpy(&header, start, sizeof(header));
	size = (uint64_t)header.hdr_len + header.str_off + header.str_len;
	if (header.hdr_len < sizeof(header) || header.type_off || !span_at(image, offset, size))
		return (struct span){ 0 };
	return (struct span){ start, size };
}

/* An Image has no sections. The largest BTF in it is the kernel's. */
static struct span find_in_flat(struct span image)
{
	static const uint8_t start[] = { BTF_MAGIC & 0xff, BTF_MAGIC >> 8, BTF_VERSION, 0 };
	const uint8_t *at = image.data, *end = image.data + image.size;
	struct span largest = { 0 };

	for (unsigned int i = 0; i < MAX_CANDIDATES; i++, at++) {
		struct span blob;

		at = memmem(at, (size_t)(end - at), start, sizeof(start));
		if (!at)
			break;
		blob = blob_at(image, (uint64_t)(at - image.data));
		if (blob.size > largest.size)
			largest = blob;
	}
	return largest;
}

struct btf *kernel_btf_open(struct span kernel)
{
	struct span blob = flat_has_magic(kernel)
				   ? find_in_flat(kernel)
				   : elf_view_contents(kernel, elf_view_find(kernel, ".BTF"));

	if (!blob.size || blob.size > MAX_BTF_SIZE)
		return NULL;
	libbpf_set_print(NULL);
	return btf__new(blob.data, (uint32_t)blob.size);
}
