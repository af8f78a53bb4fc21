// SPDX-License-Identifier: MIT
#include "launch/modules/modules.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "launch/cache/lock.h"
#include "launch/modules/kbuild.h"
#include "launch/modules/module_tree.h"
#include "launch/user/messages.h"

static struct module *find_known(const struct module_set *set, const char *name_or_path)
{
	char name[MODULE_NAME_SIZE];

	module_name(name, name_or_path);
	for (struct module *module = set->known; module; module = module->next_known)
		if (!strcmp(module->file.name, name))
			return module;
	return NULL;
}

static int check_newcomer(const struct module_set *set, const struct module_file *file,
			  const char *path, struct error *err)
{
	const struct module *namesake = find_known(set, file->name);
	const struct target *target = set->kernel->target;
	const char *release = set->kernel->release;
	char arch[PATH_MAX];

	if (strcmp(file->release, release) != 0)
		return fail(
			err, -ENOEXEC,
			"%s was built for kernel %s, but the guest's is %s; give --kernel %s, or rebuild it: hvsan build %s--kernel %s DIR",
			path, file->release, release, file->release,
			is_foreign(target) ? path_printf(arch, "--arch %s ", target->name) : "",
			release);
	if (file->machine != target->elf_machine)
		return fail(
			err, -ENOEXEC,
			"%s was built for another architecture than the guest's, %s; give --arch, or rebuild it",
			path, target->name);
	if (!file->has_symbols)
		return fail(
			err, -ENOEXEC,
			"%s has lost its symbol table, without which no kernel loads it; strip a module only with --strip-debug or --strip-unneeded",
			path);
	if (namesake && strcmp(namesake->file.path, file->path) != 0)
		return fail(err, -EEXIST, "%s and %s are both the module %s; give only one",
			    namesake->file.path, path, file->name);
	return 0;
}

/* Read the module at @path, unless the set has it already. Returns NULL on failure. */
static struct module *add_file(struct module_set *set, const char *path, struct error *err)
{
	struct module **link = &set->known, *module;
	struct module_file file;

	if (module_file_read(&file, path, set->max_size ?: MODULE_MAX_SIZE, err))
		return NULL;
	if (check_newcomer(set, &file, path, err)) {
		module_file_free(&file);
		return NULL;
	}
	module = find_known(set, file.name);
	if (module) {
		module_file_free(&file);
		return module;
	}
	module = malloc(sizeof(*module));
	if (!module) {
		module_file_free(&file);
		error_format(err, "out of memory");
		return NULL;
	}
	*module = (struct module){ .file = file, .parameters = "" };
	while (*link)
		link = &(*link)->next_known;
	*link = module;
	return module;
}

static int name_files(struct module_set *set, const struct string_list *paths,
		      const char *parameters, struct error *err)
{
	for (size_t i = 0; i < paths->count; i++) {
		struct module *module = add_file(set, paths->items[i], err);

		if (!module)
			return -ENOEXEC;
		module->named = true;
		if (parameters[0])
			module->parameters = parameters;
	}
	return 0;
}

/* Keep @dir locked until its modules are read: another run may rebuild them for its kernel. */
static int name_folder(struct module_set *set, const char *dir, const char *parameters,
		       struct error *err)
{
	struct string_list paths = { 0 };
	int lock = lock_folder(dir, err);
	int ret;

	if (lock < 0)
		return lock;
	progress("building %s", dir);
	set->has_built = true;
	ret = kbuild_run(set->kernel, dir, set->build, false, &paths, err)
		      ?: name_files(set, &paths, parameters, err);
	close(lock);
	string_list_free(&paths);
	return ret;
}

static bool looks_like_path(const char *word)
{
	return strchr(word, '/') || strstr(word, ".ko");
}

/*
 * Split "MODULE PARAMETERS", and return the parameters. A path may hold spaces too, so the module
 * is the longest start of @argument that exists as a file, or else its first word.
 */
static const char *split_argument(const char *argument, char target[PATH_MAX])
{
	size_t first_word = strcspn(argument, " "), len = strlen(argument);

	for (; len > first_word; len--)
		if ((!argument[len] || argument[len] == ' ') &&
		    !access(path_printf(target, "%.*s", (int)len, argument), F_OK))
			break;
	path_printf(target, "%.*s", (int)len, argument);
	return argument + len + strspn(argument + len, " ");
}

static int module_set_name(struct module_set *set, const char *argument, struct error *err)
{
	struct string_list paths = { 0 };
	char target[PATH_MAX];
	const char *parameters = split_argument(argument, target);
	int ret = 0;

	if (is_kbuild_folder(target) || (is_folder(target) && looks_like_path(target)))
		return name_folder(set, target, parameters, err);

	if (looks_like_path(target) && access(target, F_OK))
		ret = fail(
			err, -errno,
			"cannot read --module %s: %m; give a .ko file, a folder to build, or the name of one of the kernel's modules",
			argument);
	else if (looks_like_path(target))
		string_list_add(&paths, target);
	else if (module_tree_find(set->kernel, target, &paths))
		ret = fail(
			err, -ENOENT,
			"kernel %s has no module %s; for one of your own, give its .ko file or its Kbuild folder",
			set->kernel->release, target);
	else if (!paths.count)
		ret = fail(
			err, -EINVAL,
			"%s is built into kernel %s, so it cannot be loaded or watched as a module; use --watch cache:NAME or --watch all",
			target, set->kernel->release);
	if (!ret)
		ret = name_files(set, &paths, parameters, err);
	string_list_free(&paths);
	return ret;
}

int module_set_name_all(struct module_set *set, const struct string_list *arguments,
			struct error *err)
{
	const struct module *module;
	int ret = 0;

	for (size_t i = 0; !ret && i < arguments->count; i++)
		ret = module_set_name(set, arguments->items[i], err);
	if (ret || set->has_built)
		return ret;
	if (set->build->variables.count)
		return fail(err, -EINVAL,
			    "--make has nothing to build; give the module's folder with --module");
	if (!set->build->checks)
		return 0;
	for (module = set->known; module; module = module->next_known)
		if (is_instrumented(&module->file.image))
			return 0;
	return fail(
		err, -EINVAL,
		"--instrument has nothing to build; give the module's Kbuild folder with --module, or leave it out: a module from hvsan build --instrument needs no option");
}

static bool is_loadable(const char *path)
{
	static const char *const suffixes[] = { ".ko", ".ko.xz", ".ko.zst", ".ko.gz" };

	for (size_t i = 0; i < ARRAY_SIZE(suffixes); i++)
		if (ends_with(path, suffixes[i]))
			return is_file(path);
	return false;
}

/* Look for @name in the folder of @user. Sorting puts a plain .ko before a compressed one. */
static bool find_sibling(const struct module *user, const char *name, struct string_list *paths)
{
	char dir[PATH_MAX], path[PATH_MAX], wanted[MODULE_NAME_SIZE], found[MODULE_NAME_SIZE];
	struct dirent **entries = NULL;
	int count = scandir(path_to_parent(path_printf(dir, "%s", user->file.path)), &entries, NULL,
			    alphasort);

	module_name(wanted, name);
	for (int i = 0; i < count; i++) {
		path_printf(path, "%s/%s", dir, entries[i]->d_name);
		if (!paths->count && !strcmp(module_name(found, path), wanted) && is_loadable(path))
			string_list_add(paths, path);
		free(entries[i]);
	}
	free(entries);
	return paths->count;
}

/* NOLINTBEGIN(misc-no-recursion): each module is visited once. */
static int load(struct module_set *set, struct module *module, bool required, struct error *err);

static int load_by_name(struct module_set *set, const char *name, const struct module *user,
			bool required, struct error *err)
{
	struct module *known = find_known(set, name);
	struct string_list paths = { 0 };
	int ret = 0;

	if (known)
		return load(set, known, required, err);
	if (!(user && find_sibling(user, name, &paths)) &&
	    module_tree_find(set->kernel, name, &paths) && required) {
		if (user)
			return fail(
				err, -ENOENT,
				"%s depends on the module %s, which kernel %s does not have; give that with --module too",
				user->file.path, name, set->kernel->release);
		return fail(
			err, -ENOENT,
			"kernel %s has no %s, built in or as a module; install its modules, or turn that driver on and rebuild",
			set->kernel->release, name);
	}
	for (size_t i = 0; !ret && i < paths.count; i++) {
		struct module *module =
			find_known(set, paths.items[i]) ?: add_file(set, paths.items[i], err);

		ret = module ? load(set, module, required, err) : -ENOEXEC;
	}
	string_list_free(&paths);
	return ret;
}

static int load(struct module_set *set, struct module *module, bool required, struct error *err)
{
	const struct module_file *file = &module->file;
	int ret = 0;

	module->required |= required;
	if (module->visited)
		return 0;
	module->visited = true;
	for (size_t i = 0; !ret && i < file->soft_depends.count; i++)
		ret = load_by_name(set, file->soft_depends.items[i], module, false, err);
	for (size_t i = 0; !ret && i < file->depends.count; i++)
		ret = load_by_name(set, file->depends.items[i], module, required, err);

	*(set->last_to_load ? &set->last_to_load->next_to_load : &set->load_order) = module;
	set->last_to_load = module;
	return ret;
}
/* NOLINTEND(misc-no-recursion) */

int module_set_load(struct module_set *set, const char *name, struct error *err)
{
	return load_by_name(set, name, NULL, true, err);
}

int module_set_load_named(struct module_set *set, struct error *err)
{
	int ret = 0;

	for (struct module *module = set->known; !ret && module; module = module->next_known)
		if (module->named)
			ret = load(set, module, true, err);
	return ret;
}

bool module_set_names(const struct module_set *set, const char *name)
{
	const struct module *module = find_known(set, name);

	return module && module->named;
}

bool kernel_has_modules(const struct kernel *kernel, const char *const *names)
{
	struct string_list paths = { 0 };

	while (*names && !module_tree_find(kernel, *names, &paths))
		names++;
	string_list_free(&paths);
	return !*names;
}

void module_set_free(struct module_set *set)
{
	while (set->known) {
		struct module *module = set->known;

		set->known = module->next_known;
		module_file_free(&module->file);
		free(module);
	}
	set->load_order = set->last_to_load = NULL;
}
