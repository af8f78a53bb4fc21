// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Asking the monitor what it has seen of the self-test's objects. */
#include <linux/kdebug.h>

#include "self_test/proof.h"
#include "core/hypercall.h"
#include "core/unchecked.h"

static int error __initdata;

static const char *being_tried;

/* A call that goes unseen may hand a moved object to the allocator. That is no driver's bug. */
static int on_die(struct notifier_block *block, unsigned long event, void *data)
{
	if (event == DIE_OOPS && being_tried)
		give_up(-EFAULT, "the self-test failed: this kernel crashes under hvsan in %s",
			being_tried);
	return NOTIFY_DONE;
}

static struct notifier_block die_notifier = { .notifier_call = on_die, .priority = INT_MAX };

void __init proofs_begin(void)
{
	error = register_die_notifier(&die_notifier);
}

/* The notifier stays, since removing it would wait for RCU. */
int __init proofs_end(void)
{
	being_tried = NULL;
	return error;
}

bool __init proof_tries(const char *call)
{
	being_tried = call;
	return !error;
}

bool __init proof_needs(const void *resource)
{
	if (!error && !resource)
		error = out_of_memory();
	return !error;
}

static void __init refuse(const char *what, const char *call)
{
	if (shared->no_room)
		error = out_of_memory();
	else
		error = give_up(
			-ENOTSUPP,
			"the self-test failed: hvsan %s %s, and would miss bugs on this kernel",
			what, call);
}

static u64 __init ask_what_was_seen(const void *object, size_t size)
{
	return hypercall_range(HVSAN_OP_SEEN, (unsigned long)object, size);
}

bool __init prove_allocated(const void *object, size_t size, const char *call)
{
	if (proof_needs(object) && !(ask_what_was_seen(object, size) & HVSAN_SEEN_LIVE))
		refuse("does not see", call);
	return !error;
}

/* With this CPU's checks off, the read is judged and not reported. */
void __init prove_freed(const void *object, size_t size, const char *call)
{
	unsigned long flags;
	u64 seen;

	if (!(ask_what_was_seen(object, size) & HVSAN_SEEN_FREED)) {
		refuse("does not see", call);
		return;
	}
	local_irq_save(flags);
	checks_disable_current();
	(void)READ_ONCE_NOCHECK(*(const unsigned long *)object);
	checks_enable_current();
	seen = ask_what_was_seen(object, size);
	local_irq_restore(flags);

	if (!(seen & HVSAN_SEEN_TRAP))
		refuse("gets no trap from memory after", call);
}
