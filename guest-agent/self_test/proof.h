/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Having the monitor confirm that an object is watched. After one failure, the rest do nothing. */
#ifndef HVSAN_SELF_TEST_PROOF_H
#define HVSAN_SELF_TEST_PROOF_H

#include <linux/types.h>

void proofs_begin(void);
/* 0, or the error of the proof that failed. */
int proofs_end(void);

/* @call is about to be made, and is to blame for a crash. Returns whether the test can go on. */
bool proof_tries(const char *call);
/* @call is the text of what has made or freed @object. */
bool prove_allocated(const void *object, size_t size, const char *call);
void prove_freed(const void *object, size_t size, const char *call);
/* For what a proof needs first. Returns whether the test can go on. */
bool proof_needs(const void *resource);

#endif
