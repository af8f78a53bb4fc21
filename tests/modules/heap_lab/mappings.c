// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The object by other addresses: physical ones, and those of user space. */
#include "lab.h"

#include <linux/io.h>
#include <linux/mm.h>
#include <linux/mman.h>
#include <linux/uaccess.h>
#include <linux/vmalloc.h>

ALLOCATOR(vmalloc_user, vmalloc_user(lab->a))
ACTION(kfree_by_phys, kfree(phys_to_virt(virt_to_phys(lab->object))))

#ifdef CONFIG_X86_64
CHECK(has_slow_phys, slow_virt_to_phys(lab_at(lab)) == virt_to_phys(lab_at(lab)))
#endif

/*
 * Write a byte, b or the pattern, as a device would: by the page's physical address, whatever the
 * direct map says.
 */
VERB(write_by_alias)
{
	void *at = lab_at(lab);
	struct page *page = virt_to_page(at);
	u8 *alias = vmap(&page, 1, VM_MAP, PAGE_KERNEL);

	REQUIRE(alias);
	WRITE_ONCE(alias[offset_in_page(at)], lab->b ?: LAB_PATTERN);
	vunmap(alias);
	return 0;
}

typedef int mapper(struct vm_area_struct *vma, void *object);

/* Map a pages. If that works, they must read as zeros, and can be written all over. */
static int use_from_user_space(struct lab *lab, mapper *map)
{
	unsigned long size = lab->a * PAGE_SIZE;
	unsigned long at =
		vm_mmap(NULL, 0, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, 0);
	int error;

	REQUIRE(!IS_ERR_VALUE(at) && size <= LAB_SCRATCH_SIZE);
	mmap_write_lock(current->mm);
	error = map(find_vma(current->mm, at), lab->object);
	mmap_write_unlock(current->mm);
	if (!error) {
		REQUIRE(!copy_from_user(lab_scratch, (void __user *)at, size));
		REQUIRE(!memchr_inv(lab_scratch, 0, size));
		memset(lab_scratch, LAB_PATTERN, size);
		REQUIRE(!copy_to_user((void __user *)at, lab_scratch, size));
	}
	vm_munmap(at, size);
	return error;
}

static int map_area(struct vm_area_struct *vma, void *object)
{
	return remap_vmalloc_range(vma, object, 0);
}

static int map_area_pages(struct vm_area_struct *vma, void *object)
{
	int error = 0;

	for (unsigned long at = vma->vm_start; at < vma->vm_end && !error; at += PAGE_SIZE)
		error = vm_insert_page(vma, at, vmalloc_to_page(object + (at - vma->vm_start)));
	return error;
}

static int map_pfns(struct vm_area_struct *vma, void *object)
{
	return remap_pfn_range(vma, vma->vm_start, page_to_pfn(virt_to_page(object)),
			       vma->vm_end - vma->vm_start, vma->vm_page_prot);
}

static vm_fault_t fault_in_page(struct vm_fault *fault)
{
	fault->page = virt_to_page(fault->vma->vm_private_data + PFN_PHYS(fault->pgoff));
	get_page(fault->page);
	return 0;
}

static vm_fault_t fault_in_pfn(struct vm_fault *fault)
{
	void *byte = fault->vma->vm_private_data + PFN_PHYS(fault->pgoff);

	return vmf_insert_pfn(fault->vma, fault->address, page_to_pfn(virt_to_page(byte)));
}

static int map_on_page_fault(struct vm_area_struct *vma, void *object)
{
	static const struct vm_operations_struct operations = { .fault = fault_in_page };

	vma->vm_ops = &operations;
	vma->vm_private_data = object;
	return 0;
}

static int map_on_pfn_fault(struct vm_area_struct *vma, void *object)
{
	static const struct vm_operations_struct operations = { .fault = fault_in_pfn };

#if SINCE(6, 3)
	vm_flags_set(vma, VM_PFNMAP);
#else
	vma->vm_flags |= VM_PFNMAP;
#endif
	vma->vm_ops = &operations;
	vma->vm_private_data = object;
	return 0;
}

CHECK(maps_by_page_faults, !use_from_user_space(lab, map_on_page_fault))
CHECK(maps_by_pfn_faults, !use_from_user_space(lab, map_on_pfn_fault))
CHECK(maps_as_area, !use_from_user_space(lab, map_area))
CHECK(is_not_mappable, use_from_user_space(lab, map_area) == -EINVAL)
CHECK(maps_by_pages, !use_from_user_space(lab, map_area_pages))
CHECK(maps_by_pfns, !use_from_user_space(lab, map_pfns))
