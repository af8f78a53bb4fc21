// SPDX-License-Identifier: MIT
#include <criterion/criterion.h>
#include <errno.h>

#include "util/error.h"
#include "util/text.h"

Test(text, grows_and_stays_terminated)
{
	struct text text = { 0 };

	cr_assert_str_eq(text_str(&text), "");
	for (int i = 0; i < 1000; i++)
		text_printf(&text, "%03d", i);
	cr_assert_eq(text.len, 3000);
	cr_assert_str_eq(text_str(&text) + 2994, "998999");
	text_free(&text);
}

Test(error, can_wrap_its_own_text)
{
	struct error err;

	errno = ENOENT;
	cr_assert_eq(fail_errno(&err, "cannot open %s", "a"), -ENOENT);
	cr_assert_eq(fail(&err, -EINVAL, "kernel: %s", err.text), -EINVAL);
	cr_assert_str_eq(err.text, "kernel: cannot open a: No such file or directory");
}
