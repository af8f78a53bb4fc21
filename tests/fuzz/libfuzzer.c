// SPDX-License-Identifier: MIT
/* libFuzzer's entry points. One program has many targets, and FUZZ_TARGET names the one to run. */
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static fuzz_target *chosen;

void fuzz_offer(const char *name, fuzz_target *target)
{
	if (!strcmp(name, getenv("FUZZ_TARGET") ?: ""))
		chosen = target;
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	if (chosen)
		return 0;
	fprintf(stderr, "FUZZ_TARGET names none of this program's targets; use ./dev fuzz\n");
	exit(2);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	chosen(&(struct span){ data, size });
	return 0;
}
