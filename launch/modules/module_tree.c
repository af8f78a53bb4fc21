// SPDX-License-Identifier: MIT
#include "launch/modules/module_tree.h"

#include <errno.h>
#include <libkmod.h>
#include <string.h>

#include "launch/modules/module_file.h"

/* @indexed is where libkmod takes the module to be. */
static void add_installed(const struct kernel *kernel, const char *indexed,
			  struct string_list *paths)
{
	char path[PATH_MAX], resolved[PATH_MAX];
	const char *inner;

	if (starts_with(indexed, kernel->module_index))
		path_printf(path, "%s%s", kernel->modules, indexed + strlen(kernel->module_index));
	else
		path_printf(path, "%s", indexed);
	/* RHEL's weak-updates are absolute links. */
	inner = system_inner_path(&kernel->system, path);
	string_list_add(paths, inner && system_resolve(&kernel->system, inner, resolved) ? resolved
											 : path);
}

static int find_installed(const struct kernel *kernel, const char *name, struct string_list *paths)
{
	/* The host's own modprobe.d is not about the guest. */
	static const char *const no_config[] = { NULL };
	struct kmod_ctx *kmod = kmod_new(kernel->module_index, no_config);
	struct kmod_list *matches = NULL, *match;
	int ret;

	if (!kmod)
		return -ENOMEM;
	kmod_set_log_priority(kmod, 0);
	ret = kmod_module_new_from_lookup(kmod, name, &matches) || !matches ? -ENOENT : 0;
	kmod_list_foreach(match, matches) {
		struct kmod_module *module = kmod_module_get_module(match);
		const char *path = kmod_module_get_path(module);

		if (path)
			add_installed(kernel, path, paths);
		kmod_module_unref(module);
	}
	kmod_module_unref_list(matches);
	kmod_unref(kmod);
	return ret;
}

/* Whether a line of @dir/@list names the module. If so, @path is its file. */
static bool is_listed(const char *dir, const char *list, const char *name, char path[PATH_MAX])
{
	char wanted[MODULE_NAME_SIZE], listed[MODULE_NAME_SIZE];
	struct string_list lines = { 0 };
	struct text contents = { 0 };
	bool found = false;

	module_name(wanted, name);
	read_file(path_printf(path, "%s/%s", dir, list), &contents);
	string_list_split(&lines, text_str(&contents), "\n");
	for (size_t i = 0; i < lines.count && !found; i++) {
		const char *line = lines.items[i], *suffix = strrchr(line, '.');

		found = suffix && !strcmp(module_name(listed, line), wanted);
		if (found)
			path_printf(path, "%s/%.*s.ko", dir, (int)(suffix - line), line);
	}
	string_list_free(&lines);
	text_free(&contents);
	return found;
}

int module_tree_find(const struct kernel *kernel, const char *name, struct string_list *paths)
{
	char path[PATH_MAX];

	/* A build tree comes first: what was installed from it may be older. */
	if (kernel->headers[0] && is_listed(kernel->headers, "modules.builtin", name, path))
		return 0;
	if (kernel->headers[0] && is_listed(kernel->headers, "modules.order", name, path) &&
	    is_file(path)) {
		string_list_add(paths, path);
		return 0;
	}
	return kernel->module_index[0] ? find_installed(kernel, name, paths) : -ENOENT;
}
