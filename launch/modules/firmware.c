// SPDX-License-Identifier: MIT
#include "launch/modules/firmware.h"

#include <errno.h>
#include <glob.h>
#include <string.h>
#include <unistd.h>

#include "launch/user/messages.h"
#include "monitor/symbols/image/compressed.h"

/* Of the room that is left in the initramfs, which the agent and BusyBox have yet to share. */
#define SHARE_OF_ROOM 2

static const char *const compressions[] = { "", ".zst", ".xz" };

struct search {
	const struct kernel *kernel;
	const char *root, *folder;
	struct cpio *cpio;
	uint64_t room;
	struct string_list settled; /* names that an earlier place has had */
	struct text bytes;	    /* of the file at hand */
	unsigned int nr_left_out;
};

static int take_piece(void *context, struct span piece, struct error *err)
{
	struct search *search = context;

	if (search->bytes.len + piece.size > search->room)
		return -EFBIG;
	text_append(&search->bytes, (const char *)piece.data, piece.size);
	return search->bytes.failed ? fail(err, -ENOMEM, "out of memory") : 0;
}

/* Not every kernel can unpack firmware. And a file that only looks packed is given as it is. */
static void pack_file(struct search *search, const char *name, const char *path, bool compressed)
{
	struct span file = { 0 };
	char target[PATH_MAX];
	struct error err;
	int ret = map_file(&file, path, &err);

	if (!ret)
		ret = compressed ? compressed_read(file, take_piece, search, &err)
				 : take_piece(search, file, &err);
	if (!ret) {
		cpio_add_bytes(search->cpio, path_printf(target, "%s/%s", search->folder, name),
			       search->bytes.data, search->bytes.len);
		search->room -= search->bytes.len;
	} else if (ret == -EFBIG) {
		search->nr_left_out++;
	} else {
		say("warning: the guest does without the firmware %s: %s", path, err.text);
	}
	text_free(&search->bytes);
	unmap_file(&file);
}

/* A name in modinfo may be a glob, and @dir is none. */
static void find_files(const char *dir, const char *pattern, const char *suffix, glob_t *found)
{
	struct text whole = { 0 };

	for (; *dir; dir++)
		text_printf(&whole, "%s%c", strchr("*?[\\", *dir) ? "\\" : "", *dir);
	text_printf(&whole, "/%s%s", pattern, suffix);
	glob(text_str(&whole), 0, NULL, found);
	text_free(&whole);
}

/* Settle what @dir has of @pattern: by packing it, unless the guest can see @dir itself. */
static void search_in(struct search *search, const char *dir, const char *pattern, bool visible)
{
	for (size_t i = 0; i < ARRAY_SIZE(compressions); i++) {
		glob_t found = { 0 };

		find_files(dir, pattern, compressions[i], &found);
		for (size_t n = 0; n < found.gl_pathc; n++) {
			const char *path = found.gl_pathv[n], *below = path + strlen(dir) + 1;
			char name[PATH_MAX];

			path_printf(name, "%.*s", (int)(strlen(below) - strlen(compressions[i])),
				    below);
			if (!is_file(path) || string_list_has(&search->settled, name))
				continue;
			string_list_add(&search->settled, name);
			if (!visible)
				pack_file(search, name, path, compressions[i][0]);
		}
		globfree(&found);
	}
}

/* In the kernel's own order. */
static void search_system(struct search *search, const char *root, const char *pattern,
			  bool visible)
{
	static const char *const folders[] = { "/lib/firmware/updates", "/lib/firmware" };
	char dir[PATH_MAX];

	for (size_t i = 0; i < ARRAY_SIZE(folders); i++) {
		path_printf(dir, "%s%s/%s", root, folders[i], search->kernel->release);
		search_in(search, dir, pattern, visible);
		search_in(search, path_to_parent(dir), pattern, visible);
	}
}

static void search_for(struct search *search, const struct module *module, const char *pattern)
{
	char dir[PATH_MAX];

	if (pattern[0] == '/' || strstr(pattern, ".."))
		return;
	path_to_parent(path_printf(dir, "%s", module->file.path));
	search_in(search, dir, pattern, false);
	search_in(search, path_printf(dir, "%s/firmware", dir), pattern, false);
	if (search->root[0])
		search_system(search, search->root, pattern, true);
	if (search->kernel->system.root[0])
		search_system(search, search->kernel->system.root, pattern, false);
	search_system(search, "", pattern, false);
}

void firmware_pack(const struct module_set *modules, const char *root, struct cpio *cpio,
		   const char *folder)
{
	struct search search = {
		.kernel = modules->kernel,
		.root = root,
		.folder = folder,
		.cpio = cpio,
		.room = (cpio->limit - min_u64(cpio->size, cpio->limit)) / SHARE_OF_ROOM,
	};

	for (const struct module *module = modules->load_order; module;
	     module = module->next_to_load) {
		for (size_t i = 0; i < module->file.firmware.count; i++)
			search_for(&search, module, module->file.firmware.items[i]);
	}
	if (search.nr_left_out)
		say("warning: %u of the modules' firmware files do not fit the guest; raise --memory, or give --root /",
		    search.nr_left_out);
	string_list_free(&search.settled);
}

bool firmware_to_share(const struct kernel *kernel, const char *root, char folder[PATH_MAX])
{
	const char *const systems[] = { kernel->system.root, "" };
	char path[PATH_MAX];

	if (root[0] && is_folder(path_printf(path, "%s/lib/firmware", root)))
		return false;
	for (size_t i = 0; i < ARRAY_SIZE(systems); i++) {
		if (is_folder(path_printf(path, "%s/lib/firmware", systems[i])) &&
		    !access(path, R_OK | X_OK)) {
			path_printf(folder, "%s", path);
			return true;
		}
	}
	return false;
}
