// SPDX-License-Identifier: MIT
#include "launch/prepare/files.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "launch/kernel/unpack.h"
#include "launch/prepare/debug_package.h"
#include "launch/user/messages.h"
#include "launch/user/stop.h"

#define MAX_DEBUG_FILES 1000

static bool watches_a_module(const struct string_list *watches)
{
	for (size_t i = 0; i < watches->count; i++)
		if (starts_with(watches->items[i], "module:"))
			return true;
	return false;
}

/*
 * Watch the modules that the user named, but not those that they pull in. A --watch says whose
 * allocations are watched, and takes nothing from the checks of their code.
 */
static void note_modules(struct run_files *files, const struct run_spec *spec,
			 const struct module_set *modules)
{
	bool needs_modules = (spec->checks.leaks || spec->checks.fail_alloc) &&
			     !watches_a_module(&spec->watches);

	for (const struct module *module = modules->known; module; module = module->next_known) {
		if (module->named)
			string_list_printf(&files->watches, "%s:%s",
					   needs_modules || !spec->watches.count ? "module"
										 : "code",
					   module->file.name);
		string_list_add(&files->debug_files, module->file.path);
	}
	if (needs_modules && !watches_a_module(&files->watches))
		string_list_add(&files->watches, "module:*");
	if (!files->watches.count)
		string_list_add(&files->watches, "all");
	/* A syz-manager gives up unless mmap() yields addresses and comparisons. */
	if (spec->feed.has_sessions && !string_list_has(&files->watches, "all"))
		string_list_add(&files->watches, "function:do_mmap");
}

static bool is_helper(const struct string_list *watches, const char *name)
{
	char watch[sizeof("helper:") + MODULE_NAME_SIZE];

	snprintf(watch, sizeof(watch), "helper:%s", name);
	return string_list_has(watches, watch);
}

static bool depends_on(const struct module *module, const char *name)
{
	char spelt[MODULE_NAME_SIZE];

	for (size_t i = 0; i < module->file.depends.count; i++)
		if (!strcmp(module_name(spelt, module->file.depends.items[i]), name))
			return true;
	return false;
}

/* Returns whether @user, which is checked, has made another module a helper. */
static bool note_helpers_of(struct run_files *files, const struct module_set *modules,
			    const struct module *user)
{
	size_t before = files->watches.count;

	for (const struct module *module = modules->known; module; module = module->next_known)
		if (!module->named && files->watches.count < HVSAN_MAX_WATCHES &&
		    depends_on(user, module->file.name) &&
		    !is_helper(&files->watches, module->file.name))
			string_list_printf(&files->watches, "helper:%s", module->file.name);
	return files->watches.count > before;
}

static void note_helpers(struct run_files *files, const struct module_set *modules)
{
	for (bool more = true; more;) {
		more = false;
		for (const struct module *user = modules->known; user; user = user->next_known)
			if (user->named || is_helper(&files->watches, user->file.name))
				more |= note_helpers_of(files, modules, user);
	}
}

static void warn_of_cost(const struct run_files *files, const struct run_spec *spec)
{
	for (size_t i = 0; i < files->watches.count && spec->checks.mode->cost_of_watching_all;
	     i++) {
		if (!strcmp(files->watches.items[i], "all")) {
			say("%s", spec->checks.mode->cost_of_watching_all);
			return;
		}
	}
}

static bool is_module_file(const char *path)
{
	return (ends_with(path, ".ko") || strstr(path_name(path), ".ko.")) && is_file(path);
}

/* Note the module at @path, or the modules directly in that folder, as debug files. */
static void note_modules_at(struct run_files *files, const char *path)
{
	char real[PATH_MAX], file[PATH_MAX];
	const struct dirent *entry;
	DIR *dir;

	if (!realpath(path, real))
		return;
	if (is_module_file(real))
		string_list_add(&files->debug_files, real);
	dir = opendir(real);
	if (!dir)
		return;
	while ((entry = readdir(dir)) && files->debug_files.count < MAX_DEBUG_FILES)
		if (is_module_file(path_printf(file, "%s/%s", real, entry->d_name)))
			string_list_add(&files->debug_files, file);
	closedir(dir);
}

/* The command may load a module itself, from any folder that the user gave it. */
static void note_debug_files(struct run_files *files, const struct run_inputs *inputs)
{
	for (size_t i = 0; i < inputs->spec->added.count; i++)
		note_modules_at(files, inputs->spec->added.items[i]);
	for (size_t i = 0; i < inputs->shares.count; i++)
		note_modules_at(files, inputs->shares.items[i]);
	if (inputs->root[0])
		note_modules_at(files, ".");
	debug_package_list(&inputs->kernel, &files->watches, &files->debug_files, MAX_DEBUG_FILES);
	if (inputs->kernel.debug_image[0])
		string_list_add(&files->debug_files, inputs->kernel.debug_image);
	string_list_printf(&files->debug_files, "%s/vmlinux", files->kernel_dir);
}

static int make_files(struct run_files *files, const struct run_inputs *inputs, struct error *err)
{
	const struct run_spec *spec = inputs->spec;
	struct module_set modules = {
		.kernel = &inputs->kernel,
		.build = &spec->build,
		.max_size = initramfs_room(spec),
	};
	int ret = module_set_name_all(&modules, &spec->modules, err);

	if (!ret)
		ret = initramfs_build(&files->initramfs, inputs, &modules, err) ?: stop_check(err);
	if (!ret)
		ret = kernel_unpack(&inputs->kernel, files->kernel_dir, err) ?: stop_check(err);
	note_modules(files, spec, &modules);
	note_helpers(files, &modules);
	if (!ret && inputs->params.enabled)
		warn_of_cost(files, spec);
	note_debug_files(files, inputs);
	module_set_free(&modules);
	return ret ?: (files->watches.failed ? fail(err, -ENOMEM, "out of memory") : 0);
}

static int adopt_files(struct run_files *files, const struct handover *handover, struct error *err)
{
	path_printf(files->kernel_dir, "%s", handover->kernel_dir);
	path_printf(files->initramfs.module_tree, "%s", handover->module_tree ?: "");
	path_printf(files->initramfs.firmware, "%s", handover->firmware ?: "");
	string_list_extend(&files->debug_files, string_list_items(&handover->debug_files));
	files->initramfs.fd = open(handover->initramfs ?: "", O_RDONLY | O_CLOEXEC);
	return files->initramfs.fd < 0 ? fail_errno(err, "cannot open the prepared initramfs") : 0;
}

int files_prepare(struct run_files *files, const struct run_inputs *inputs, struct error *err)
{
	int ret;

	*files = (struct run_files){ .initramfs.fd = -1 };
	string_list_extend(&files->watches, string_list_items(&inputs->spec->watches));
	ret = inputs->handover ? adopt_files(files, inputs->handover, err)
			       : make_files(files, inputs, err);
	if (!ret)
		plans_prepare(&files->plans, inputs, files->kernel_dir, &files->watches);
	return ret;
}

void files_free(struct run_files *files)
{
	plans_finish(&files->plans);
	close_fd(&files->initramfs.fd);
	string_list_free(&files->watches);
	string_list_free(&files->debug_files);
}
