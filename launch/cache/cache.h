/* SPDX-License-Identifier: MIT */
/*
 * The per-user cache of things that are slow to make. An entry is a folder, named after a hash of
 * all that went into it. It appears whole or not at all, and any number of runs may want it at
 * once.
 */
#ifndef HVSAN_LAUNCH_CACHE_CACHE_H
#define HVSAN_LAUNCH_CACHE_CACHE_H

#include <nettle/sha2.h>

#include "util/error.h"
#include "util/file.h"

struct cache_key {
	struct sha256_ctx hash;
};

/* Every key covers hvsan's version. */
void cache_key_init(struct cache_key *key);
void cache_key_add(struct cache_key *key, const char *string);
int cache_key_add_file(struct cache_key *key, const char *path, struct error *err);

/* For a file that is too large to read each time: which one it is, and when it was written. */
void cache_key_add_identity(struct cache_key *key, const char *path);

struct cache_recipe {
	const char *kind; /* "kernel" */
	struct cache_key key;
	void *context;
	/* Fill the empty folder @dir with files. It is renamed afterwards. */
	int (*make)(void *context, const char *dir, struct error *err);
	/* Whether an entry is still of use. May be NULL. */
	bool (*usable)(const char *dir);
};

/* $XDG_CACHE_HOME/hvsan or ~/.cache/hvsan, made if need be. */
int cache_folder(char path[PATH_MAX], struct error *err);

/* Put the entry's path in @dir. It is made first if it is missing, or was changed since. */
int cache_get(const struct cache_recipe *recipe, char dir[PATH_MAX], struct error *err);

/* The same, but it is not made. Returns whether it is there. */
bool cache_find(const struct cache_recipe *recipe, char dir[PATH_MAX]);
/* Make it anew. A run that has the old one's files open keeps them. */
int cache_replace(const struct cache_recipe *recipe, struct error *err);

#endif
