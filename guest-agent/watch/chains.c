// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Whether a watched module may be behind a call, answered for every allocation in the system.
 *
 * Unwinding is too dear for that. A cold call has the top of its stack searched for an address in
 * such a module. A hot one is unwound once, and is known from then on by finding the same return
 * addresses in the same places.
 */
#include <linux/sched/task_stack.h>
#include <linux/uaccess.h>
#include <linux/vmalloc.h>

#include "core/hypercall.h"
#include "core/mm/pte.h"
#include "watch/chains.h"
#include "watch/text.h"

/* How much stack OWNER_DEPTH calls are taken to use. */
#define SEARCHED_BYTES 1024
#define SEARCHES_BEFORE_LEARNING 16
#define MAX_CHAINS 8192
#define MAX_CHAINS_IN_BUCKET 8
/* The frames of the agent and of ftrace, between the unwinder and the allocator's caller. */
#define OWN_FRAMES 12

static_assert(offsetof(struct chain, caller) == CHAIN_CALLER);
static_assert(offsetof(struct chain, depth) == CHAIN_DEPTH);
static_assert(offsetof(struct chain, owned) == CHAIN_OWNED);
static_assert(offsetof(struct chain, links) == CHAIN_LINKS);

const struct chain *chain_buckets[1 << CHAIN_BUCKET_BITS];
/* Updated without a lock: a lost count only delays the learning. */
static u8 searches[1 << CHAIN_BUCKET_BITS];
static struct chain *chains;
static atomic_t nr_chains;

static unsigned long search_end(unsigned long sp)
{
	unsigned long base = (unsigned long)task_stack_page(current), end = sp + SEARCHED_BYTES;
	char probe;

	if (sp - base < THREAD_SIZE)
		return min(end, base + THREAD_SIZE);
	/*
	 * An interrupt stack ends at some page boundary. That of a CPU which came up after the
	 * agent is a watched area, whose guard is closed and so would let a probe succeed.
	 */
	if (PAGE_ALIGN(sp) < end &&
	    (page_is_closed(end) || copy_from_kernel_nofault(&probe, (void *)end, 1)))
		return PAGE_ALIGN(sp);
	return end;
}

static bool stack_mentions_module(unsigned long sp)
{
	const unsigned long *word = (unsigned long *)sp, *end = (void *)search_end(sp);
	const struct code_range bounds = watched_bounds;

	for (; word < end; word++) {
		unsigned long address = arch_code_address(*word);

		if (unlikely(code_covers(&bounds, address)) && is_watched_code(address))
			return true;
	}
	return false;
}

static u16 depth_of(const struct call *call)
{
	return call->stack % THREAD_SIZE;
}

static bool matches(const struct chain *chain, const struct call *call)
{
	return chain->caller == (u32)call->caller && chain->depth == depth_of(call) &&
	       stack_links_match(chain->links, call->stack);
}

/* False if the unwinder cannot say where the return addresses lie, or a tracer has changed one. */
static noinline bool trace(struct chain *chain, const struct call *call)
{
	unsigned long addresses[OWN_FRAMES + CHAIN_MAX_LINKS], *places[ARRAY_SIZE(addresses)];
	unsigned int count = arch_unwind(addresses, places, ARRAY_SIZE(addresses));
	unsigned int i, nr_links = 0, depth = 1;

	for (i = 0; i < count && depth < OWNER_DEPTH && nr_links < CHAIN_MAX_LINKS; i++) {
		unsigned long offset = (unsigned long)places[i] - call->stack;
		struct stack_link link;

		if (!stack_link_make(&link, call->stack, addresses[i], places[i]))
			return false;
		if (!nr_links && -offset < THREAD_SIZE)
			continue;
		chain->links[nr_links++] = link;
		chain->owned |= is_watched_code(addresses[i]);
		depth += !in_agent(addresses[i]);
	}
	return nr_links && (depth == OWNER_DEPTH || (i == count && count < ARRAY_SIZE(addresses)));
}

static noinline void learn(const struct chain **bucket, const struct call *call)
{
	struct chain chain = { .caller = call->caller, .depth = depth_of(call) }, *kept;
	unsigned int index;

	if (!chains || in_nmi() || atomic_read(&nr_chains) >= MAX_CHAINS || !trace(&chain, call))
		return;
	index = atomic_fetch_inc(&nr_chains);
	if (index >= MAX_CHAINS)
		return;
	kept = &chains[index];
	*kept = chain;
	do
		kept->next = READ_ONCE(*bucket);
	while (cmpxchg(bucket, kept->next, kept) != kept->next);
}

bool chain_may_be_owned(const struct call *call)
{
	u32 hash = ((u32)call->caller + depth_of(call)) * CHAIN_HASH >> (32 - CHAIN_BUCKET_BITS);
	const struct chain *chain;
	unsigned int length = 0;

	for (chain = READ_ONCE(chain_buckets[hash]); chain; chain = chain->next, length++) {
		if (matches(chain, call))
			return READ_ONCE(chain->owned);
	}
	if (++searches[hash] % SEARCHES_BEFORE_LEARNING == 0 && length < MAX_CHAINS_IN_BUCKET)
		learn(&chain_buckets[hash], call);
	return watched_bounds.size && stack_mentions_module(call->stack);
}

void chains_add_owner(const struct code_range *code)
{
	unsigned int i, count = min(atomic_read(&nr_chains), MAX_CHAINS);
	const struct stack_link *link;

	for (i = 0; i < count; i++) {
		bool owned = chains[i].caller - (u32)code->start < code->size;

		for (link = chains[i].links; link->offset; link++)
			owned |= link->address - (u32)code->start < code->size;
		if (owned)
			WRITE_ONCE(chains[i].owned, true);
	}
}

/* Chains are worth learning only if a module is watched. */
int chains_init(void)
{
	if (!shared->config.nr_modules)
		return 0;
	chains = vzalloc(MAX_CHAINS * sizeof(*chains));
	return chains ? 0 : out_of_memory();
}
