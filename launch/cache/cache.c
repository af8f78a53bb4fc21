// SPDX-License-Identifier: MIT
#include "launch/cache/cache.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <nettle/base16.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "config.h"
#include "launch/cache/lock.h"
#include "launch/cache/prune.h"
#include "util/mapping.h"

#define MANIFEST ".checksums"
#define KEY_BYTES (CACHE_HASH_DIGITS / 2)
#define CURE "set XDG_CACHE_HOME to a folder that you can write to"

void cache_key_init(struct cache_key *key)
{
	sha256_init(&key->hash);
	cache_key_add(key, HVSAN_VERSION);
	cache_key_add(key, MANIFEST);
}

void cache_key_add(struct cache_key *key, const char *string)
{
	sha256_update(&key->hash, strlen(string) + 1, (const uint8_t *)string);
}

int cache_key_add_file(struct cache_key *key, const char *path, struct error *err)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	uint8_t buffer[64 * KIB];
	ssize_t n;
	int ret;

	if (fd < 0)
		return fail_errno(err, "cannot read %s", path);
	while ((n = read(fd, buffer, sizeof(buffer))) > 0)
		sha256_update(&key->hash, n, buffer);
	ret = n ? fail_errno(err, "cannot read %s", path) : 0;
	close(fd);
	return ret;
}

void cache_key_add_identity(struct cache_key *key, const char *path)
{
	struct stat file = { 0 };
	char identity[PATH_MAX];

	stat(path, &file);
	cache_key_add(key, path_printf(identity, "%ju %jd %jd.%ld", (uintmax_t)file.st_ino,
				       (intmax_t)file.st_size, (intmax_t)file.st_mtim.tv_sec,
				       file.st_mtim.tv_nsec));
}

int cache_folder(char path[PATH_MAX], struct error *err)
{
	const char *base = getenv("XDG_CACHE_HOME"), *home = getenv("HOME");
	char wanted[PATH_MAX];

	if (!home || home[0] != '/') {
		const struct passwd *user = getpwuid(getuid());

		home = user ? user->pw_dir : NULL;
	}
	if (base && base[0] == '/')
		path_printf(wanted, "%s/hvsan", base);
	else if (home)
		path_printf(wanted, "%s/.cache/hvsan", home);
	else
		return fail(err, -ENOENT, "there is no home folder to keep the cache in; " CURE);

	if (make_folders(wanted, 0700) || !realpath(wanted, path))
		return fail(err, -errno, "cannot make the cache folder %s: %m; " CURE, wanted);
	return 0;
}

static int is_content(const struct dirent *entry)
{
	return entry->d_name[0] != '.';
}

static void describe_file(const char *path, struct text *manifest)
{
	struct error ignored;
	struct span file;

	if (map_file(&file, path, &ignored))
		return;
	text_printf(manifest, "%s %zu %08lx\n", path_name(path), file.size,
		    crc32_z(0, file.data, file.size));
	unmap_file(&file);
}

/* Checksum the files: a power cut can leave one with the right size and time, and no data. */
static int describe(const char *dir, struct text *manifest)
{
	struct dirent **entries;
	int count = scandir(dir, &entries, is_content, alphasort);

	if (count < 0)
		return -errno;
	for (int i = 0; i < count; i++) {
		char path[PATH_MAX];

		describe_file(path_printf(path, "%s/%s", dir, entries[i]->d_name), manifest);
		free(entries[i]);
	}
	free(entries);
	return manifest->failed ? -ENOMEM : 0;
}

static bool is_intact(const struct cache_recipe *recipe, const char *dir)
{
	struct text recorded = { 0 }, actual = { 0 };
	char path[PATH_MAX];
	bool intact;

	intact = !read_file(path_printf(path, "%s/" MANIFEST, dir), &recorded) && recorded.len &&
		 !describe(dir, &actual) && !strcmp(text_str(&recorded), text_str(&actual));
	text_free(&recorded);
	text_free(&actual);
	return intact && (!recipe->usable || recipe->usable(dir));
}

static int publish(const struct cache_recipe *recipe, const char *staging, const char *dir,
		   struct error *err)
{
	struct text manifest = { 0 };
	char path[PATH_MAX];
	int ret = 0;

	if (describe(staging, &manifest) ||
	    write_file(path_printf(path, "%s/" MANIFEST, staging), manifest.data, manifest.len) ||
	    (!is_intact(recipe, dir) && (remove_tree(dir) || rename(staging, dir))))
		ret = fail(err, -errno, "cannot write %s: %m; " CURE, dir);
	text_free(&manifest);
	return ret && !is_intact(recipe, dir) ? ret : 0;
}

/*
 * The cache's lock only saves work: it does not reach into the emulated host, or across some
 * network file systems. So each run has a staging folder of its own, and the first to finish wins.
 */
static int make_entry(const struct cache_recipe *recipe, const char *dir, struct error *err)
{
	char staging[PATH_MAX];
	int ret;

	path_printf(staging, "%s.%08x" CACHE_STAGING, dir, arc4random());
	if (mkdir(staging, 0777))
		return fail(err, -errno, "cannot make %s: %m; " CURE, staging);
	ret = recipe->make(recipe->context, staging, err) ?: publish(recipe, staging, dir, err);
	remove_tree(staging);
	if (ret == -ENOSPC || ret == -EDQUOT)
		return fail(
			err, ret,
			"cannot write %s: %s; make room there, or set XDG_CACHE_HOME to another folder",
			dir, strerror(-ret));
	return ret;
}

static int name_entry(const struct cache_recipe *recipe, char folder[PATH_MAX], char dir[PATH_MAX],
		      struct error *err)
{
	char name[CACHE_HASH_DIGITS + 1] = "";
	struct cache_key key = recipe->key;
	uint8_t digest[KEY_BYTES];
	int ret = cache_folder(folder, err);

	if (ret)
		return ret;
	sha256_digest(&key.hash, sizeof(digest), digest);
	base16_encode_update(name, sizeof(digest), digest);
	path_printf(dir, "%s/%s-%s", folder, recipe->kind, name);
	/* Note the use, for cache_prune(). This may fail: a read-only cache serves all the same. */
	utimensat(AT_FDCWD, dir, NULL, 0);
	return 0;
}

bool cache_find(const struct cache_recipe *recipe, char dir[PATH_MAX])
{
	char folder[PATH_MAX];
	struct error ignored;

	return !name_entry(recipe, folder, dir, &ignored) && is_intact(recipe, dir);
}

int cache_get(const struct cache_recipe *recipe, char dir[PATH_MAX], struct error *err)
{
	char folder[PATH_MAX];
	int ret = name_entry(recipe, folder, dir, err), lock;

	if (ret || is_intact(recipe, dir))
		return ret;
	lock = lock_folder(folder, err);
	if (lock < 0)
		return lock;
	cache_prune(folder);
	if (!is_intact(recipe, dir))
		ret = make_entry(recipe, dir, err);
	close(lock);
	return ret;
}

/* It takes no lock, which another run may hold for as long as a build takes. */
int cache_replace(const struct cache_recipe *recipe, struct error *err)
{
	char folder[PATH_MAX], dir[PATH_MAX];
	int ret = name_entry(recipe, folder, dir, err);

	if (ret)
		return ret;
	remove_tree(dir);
	return make_entry(recipe, dir, err);
}
