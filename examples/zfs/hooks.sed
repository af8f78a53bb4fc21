# SPDX-License-Identifier: MIT
# Adds <hvsan.h> to OpenZFS's allocator of large objects, in module/os/linux/spl/spl-kmem-cache.c.

# Under hvsan, each object grows by a redzone. It also starts a page: checks are slower in one that it
# shares with the redzone before it.
/^#include <linux\/prefetch.h>/a\
#include <hvsan.h>\
#define	REDZONE	(hvsan_present() ? PAGE_SIZE : 0)
/= spl_slab_size(/i\
		skc->skc_obj_size += REDZONE;\
		skc->skc_obj_align = MAX(skc->skc_obj_align, REDZONE);

# An object and its redzone are a pool of their own, so the allocator's records lie in none.
/sko_addr = obj;/a\
		hvsan_pool_register(skc->skc_name, obj, skc->skc_obj_size);
/vfree(ptr);/i\
	hvsan_pool_unregister(ptr, size);

# The same for an object that has pages to itself, because no slab was ready in time.
/\*obj = .*ske_obj;/a\
	hvsan_pool_register(skc->skc_name, *obj, skc->skc_obj_size);
/^spl_emergency_free/,/^}/ {
	/free_pages(/i\
	hvsan_pool_unregister(obj, skc->skc_obj_size);
}

# The object is handed out, and given back.
/^ret:/a\
	if (obj && (skc->skc_flags & KMC_KVMEM))\
		hvsan_pool_alloc(obj, skc->skc_obj_size - REDZONE);
/if (!is_vmalloc_addr(obj))/i\
	if (!hvsan_pool_free(obj))\
		return;
