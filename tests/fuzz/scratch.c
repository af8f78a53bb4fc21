// SPDX-License-Identifier: MIT
#include <fcntl.h>
#include <unistd.h>

#include "tests/fuzz/fuzz.h"
#include "util/file.h"

static char scratch[PATH_MAX];
static int home;

void scratch_enter(void)
{
	home = open(".", O_PATH | O_CLOEXEC);
	path_printf(scratch, "%s/hvsan-fuzz.XXXXXX", getenv("TMPDIR") ?: "/tmp");
	ensure(mkdtemp(scratch) && !chdir(scratch));
}

void scratch_leave(void)
{
	ensure(!fchdir(home));
	close(home);
	remove_tree(scratch);
}
