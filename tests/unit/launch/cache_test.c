// SPDX-License-Identifier: MIT
#include <criterion/criterion.h>
#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "vmm/launch/host/cache.h"

static char home[] = "/tmp/hvsan cache.XXXXXX";
static atomic_int times_made;

static void set_up(void)
{
	cr_assert_not_null(mkdtemp(home));
	setenv("XDG_CACHE_HOME", home, 1);
}

static void tear_down(void)
{
	remove_tree(home);
}

TestSuite(cache, .init = set_up, .fini = tear_down);

/* Fails after writing if it has a @context. */
static int make(void *context, const char *dir, struct error *err)
{
	char path[PATH_MAX];

	times_made++;
	usleep(20000);
	return write_file(path_printf(path, "%s/file", dir), "good", 4) ?: (context ? -EIO : 0);
}

static int get(const char *key, void *context, char dir[PATH_MAX])
{
	struct cache_recipe recipe = { .kind = "test", .context = context, .make = make };
	struct error err;

	cache_key_init(&recipe.key);
	cache_key_add(&recipe.key, key);
	return cache_get(&recipe, dir, &err);
}

Test(cache, one_entry_for_each_key)
{
	char first[PATH_MAX], again[PATH_MAX], other[PATH_MAX];

	cr_assert_eq(get("a", NULL, first) | get("b", NULL, other) | get("a", NULL, again), 0);
	cr_assert_str_eq(first, again);
	cr_assert_str_neq(first, other);
	cr_assert_eq(times_made, 2);
}

Test(cache, a_damaged_entry_is_made_again)
{
	char dir[PATH_MAX], file[PATH_MAX];

	cr_assert_eq(get("a", NULL, dir), 0);
	cr_assert_eq(write_file(path_printf(file, "%s/file", dir), "evil", 4), 0);
	cr_assert_eq(get("a", NULL, dir), 0);
	cr_assert_eq(times_made, 2);
	cr_assert_eq(unlink(file), 0);
	cr_assert_eq(get("a", NULL, dir), 0);
	cr_assert(is_file(file));
}

Test(cache, a_failure_leaves_nothing)
{
	char dir[PATH_MAX];

	cr_assert_eq(get("a", home, dir), -EIO);
	cr_assert_eq(rmdir(path_to_parent(dir)), 0);
}

static void *want(void *found)
{
	char dir[PATH_MAX];

	*(bool *)found = !get("a", NULL, dir) && is_file(path_printf(dir, "%s/file", dir));
	return NULL;
}

Test(cache, parallel_users_make_it_once)
{
	pthread_t threads[4];
	bool found[4];

	for (size_t i = 0; i < ARRAY_SIZE(threads); i++)
		cr_assert_eq(pthread_create(&threads[i], NULL, want, &found[i]), 0);
	for (size_t i = 0; i < ARRAY_SIZE(threads); i++) {
		pthread_join(threads[i], NULL);
		cr_assert(found[i]);
	}
	cr_assert_eq(times_made, 1);
}
