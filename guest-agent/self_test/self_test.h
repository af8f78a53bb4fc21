/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Proving the hooks at every start, so that a kernel that nobody has tried is either checked or
 * refused.
 *
 * Hooks pass over the agent's own calls. Its init code is not counted as its own, so the self-test
 * is all init code, and is watched as a module's is for as long as it runs.
 */
#ifndef HVSAN_SELF_TEST_SELF_TEST_H
#define HVSAN_SELF_TEST_SELF_TEST_H

/* An allocator interface that the monitor does not see ends the run. */
int self_test(void);

#endif
