// SPDX-License-Identifier: MIT
#include "launch/modules/module_tree.h"

#include <errno.h>
#include <fnmatch.h>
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

static bool has_alias(struct kmod_ctx *kmod, const char *path, const char *name)
{
	struct kmod_list *fields = NULL, *field;
	struct kmod_module *module;
	bool found = false;

	if (kmod_module_new_from_path(kmod, path, &module))
		return false;
	kmod_module_get_info(module, &fields);
	kmod_list_foreach(field, fields)
		found |= !strcmp(kmod_module_info_get_key(field), "alias") &&
			 !fnmatch(kmod_module_info_get_value(field) ?: "", name, 0);
	kmod_module_info_free_list(fields);
	kmod_module_unref(module);
	return found;
}

/* A build tree has no index of aliases, by which modules name their soft dependencies. */
static int find_built_by_alias(const char *tree, const char *name, struct string_list *paths)
{
	static const char *const no_config[] = { NULL };
	struct kmod_ctx *kmod = kmod_new(tree, no_config);
	struct string_list lines = { 0 };
	struct text order = { 0 };
	size_t before = paths->count;
	char path[PATH_MAX];

	if (!kmod)
		return -ENOMEM;
	kmod_set_log_priority(kmod, 0);
	read_file(path_printf(path, "%s/modules.order", tree), &order);
	string_list_split(&lines, text_str(&order), "\n");
	for (size_t i = 0; i < lines.count; i++) {
		const char *line = lines.items[i], *suffix = strrchr(line, '.');

		if (suffix &&
		    has_alias(kmod,
			      path_printf(path, "%s/%.*s.ko", tree, (int)(suffix - line), line),
			      name))
			string_list_add(paths, path);
	}
	string_list_free(&lines);
	text_free(&order);
	kmod_unref(kmod);
	return paths->count > before ? 0 : -ENOENT;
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
	if (kernel->headers[0] && !find_built_by_alias(kernel->headers, name, paths))
		return 0;
	return kernel->module_index[0] ? find_installed(kernel, name, paths) : -ENOENT;
}
