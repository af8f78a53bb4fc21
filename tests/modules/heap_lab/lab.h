/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * heap_lab does to kernel memory whatever it is told, right or wrong. It knows nothing of hvsan.
 *
 *	echo 'kmalloc 123; write 123 1; kfree' > /proc/heap_lab
 *
 * Each step is a verb with up to two numbers, and works on the object that was allocated last. The
 * verb "write" is the static function lab_write(), which is how a report names it. A context may
 * come first, as in "irq read 0 8".
 */
#ifndef HEAP_LAB_H
#define HEAP_LAB_H

#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/mempool.h>
#include <linux/module.h>
#include <linux/slab.h>
#include <linux/version.h>

/* The kernels that the tests boot are Debian's, whose versions say what they have. */
#define SINCE(major, minor) (LINUX_VERSION_CODE >= KERNEL_VERSION(major, minor, 0))

#if !SINCE(5, 17)
#define kthread_complete_and_exit complete_and_exit
#endif

#define LAB_SCRATCH_SIZE (4 * PAGE_SIZE)
#define LAB_PATTERN 0x5a

struct lab;
typedef int lab_verb(struct lab *lab);

/* The state of one line of steps. */
struct lab {
	unsigned int route; /* see routes.c */
	lab_verb *verb;	    /* the current step's */
	long a, b;	    /* the current step's numbers, 0 if left out */
	char *object;
	void *owner; /* what has to be released to free @object: a page, an skb, a device */
	struct kmem_cache *cache;
	mempool_t *pool;
};

struct lab_entry {
	const char *name;
	lab_verb *verb;
};

/* The linker gathers the verbs into one table, between the ends that main.c and end.c define. */
#define IN_VERB_TABLE __used __section(".rodata_verbs") __aligned(sizeof(void *))

#define VERB(name)                                                                        \
	static lab_verb lab_##name;                                                       \
	static const struct lab_entry IN_VERB_TABLE entry_##name = { #name, lab_##name }; \
	static int lab_##name(struct lab *lab)

#define ALLOCATOR(name, call)                     \
	VERB(name)                                \
	{                                         \
		lab->object = (void *)(call);     \
		return lab->object ? 0 : -ENOMEM; \
	}

#define ACTION(name, call) \
	VERB(name)         \
	{                  \
		call;      \
		return 0;  \
	}

/* Fail the line, and say why, unless @condition holds. */
#define REQUIRE(condition)                                                \
	do {                                                              \
		if (!(condition)) {                                       \
			pr_err("%s: not so: %s\n", __func__, #condition); \
			return -EDOM;                                     \
		}                                                         \
	} while (0)

#define CHECK(name, condition)      \
	VERB(name)                  \
	{                           \
		REQUIRE(condition); \
		return 0;           \
	}

/* Where the step's first number points. */
static inline void *lab_at(const struct lab *lab)
{
	return lab->object + lab->a;
}

/* Memory that no allocator made, for the other side of a copy. */
extern char lab_scratch[LAB_SCRATCH_SIZE];

/* Each architecture's part in "race": its hardest kind of atomic, which returns the sum. */
void lab_prepare_race(void);
void lab_count_awkwardly(u64 *room);
u32 lab_awkward_count(const u64 *room);

unsigned int lab_new_route(void);
/* Run the current step's verb, by the line's route. */
lab_verb lab_call;

typedef int lab_context(lab_verb *verb, struct lab *lab);

/* NULL if @name is not a context. */
lab_context *lab_find_context(const char *name);

#endif
