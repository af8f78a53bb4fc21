// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* <hvsan.h>. The numbers are an offset into the object and a size. */
#include "lab.h"

#include <hvsan.h>

ACTION(poison, hvsan_poison(lab_at(lab), lab->b))
ACTION(poison_freed, hvsan_poison_freed(lab_at(lab), lab->b))
ACTION(unpoison, hvsan_unpoison(lab_at(lab), lab->b))
ACTION(own_pool, hvsan_pool_register("lab", lab_at(lab), lab->b))
ACTION(own_pool_end, hvsan_pool_unregister(lab_at(lab), lab->b))
ACTION(own_alloc, hvsan_pool_alloc(lab_at(lab), lab->b))
ACTION(own_free, hvsan_pool_free(lab_at(lab)))
ACTION(checks_off, hvsan_disable_current())
ACTION(checks_on, hvsan_enable_current())

/* Take, use and give back an object at the pool's start, that many times. */
VERB(own_churn)
{
	for (long i = 0; i < lab->a; i++) {
		hvsan_pool_alloc(lab->object, lab->b);
		WRITE_ONCE(lab->object[i % lab->b], 0);
		REQUIRE(hvsan_pool_free(lab->object));
	}
	return 0;
}
