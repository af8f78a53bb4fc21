// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* skbs in NAPI context, where the kernel keeps a cache of them. */
#include "lab.h"

#include <linux/skbuff.h>

#define BUDGET 64

VERB(napi_consume_skb)
{
	local_bh_disable();
	napi_consume_skb(lab->owner, BUDGET);
	local_bh_enable();
	return 0;
}

#if SINCE(5, 12)
VERB(napi_build_skb)
{
	void *data = netdev_alloc_frag(1024);

	REQUIRE(data);
	local_bh_disable();
	lab->object = lab->owner = napi_build_skb(data, 1024);
	local_bh_enable();
	REQUIRE(lab->object);
	return 0;
}
#endif
