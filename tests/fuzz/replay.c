// SPDX-License-Identifier: MIT
/* Runs a target on its corpus, as a unit test. */
#include <glob.h>
#include <limits.h>

#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/paths.h"

static bool replay_file(const char *path, fuzz_target *target)
{
	static uint8_t bytes[64 * KIB];
	FILE *file = fopen(path, "re");
	struct span input = { bytes, 0 };
	bool accepted;

	cr_assert_not_null(file, "cannot open %s", path);
	input.size = fread(bytes, 1, sizeof(bytes), file);
	cr_assert(feof(file), "%s is too large for a corpus", path);
	fclose(file);
	input = take_copy(&input, SIZE_MAX);
	accepted = target(&(struct span){ input.data, input.size });
	free((void *)input.data);
	return accepted;
}

void fuzz_replay(const char *name, fuzz_target *target)
{
	char pattern[PATH_MAX];
	size_t accepted = 0;
	glob_t files;

	snprintf(pattern, sizeof(pattern), "%s/%s/*", CORPUS, name);
	cr_assert_eq(glob(pattern, 0, NULL, &files), 0, "there is no %s", pattern);
	for (size_t i = 0; i < files.gl_pathc; i++)
		accepted += replay_file(files.gl_pathv[i], target);
	globfree(&files);
	cr_assert_gt(accepted, 0, "all of %s is refused, so it tests little", pattern);
}
