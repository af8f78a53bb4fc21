// SPDX-License-Identifier: MIT
#include "launch/modules/kbuild.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "launch/modules/build.h"
#include "launch/user/messages.h"

#define SHOWN_LINES 40
/* guest-agent/include/build/dkms lists the modules in this file, as modules.order would. */
#define DKMS_LIST ".hvsan-dkms.order"

static bool has_dkms_conf(const char *dir)
{
	char path[PATH_MAX];

	return is_file(path_printf(path, "%s/dkms.conf", dir));
}

bool is_kbuild_folder(const char *dir)
{
	char path[PATH_MAX];

	return is_file(path_printf(path, "%s/Kbuild", dir)) ||
	       is_file(path_printf(path, "%s/Makefile", dir)) || has_dkms_conf(dir);
}

/* By kernel version, modules.order names .o or .ko files, in full or from the folder. */
static void list_modules(const struct build *build, const char *list, struct string_list *modules)
{
	struct string_list lines = { 0 };
	struct text order = { 0 };
	char path[PATH_MAX];

	read_file(path_printf(path, "%s/%s", build->dir, list), &order);
	string_list_split(&lines, text_str(&order), "\n");
	for (size_t i = 0; i < lines.count; i++) {
		char *name = lines.items[i], *suffix = strrchr(name, '.');

		if (suffix)
			*suffix = '\0';
		if (starts_with(name, path_printf(path, "%s/", build->dir_alias)))
			name += strlen(path);
		string_list_printf(modules, "%s/%s.ko", build->dir, name);
	}
	string_list_free(&lines);
	text_free(&order);
}

static int run_kbuild(const struct build *build, struct text *log, struct string_list *modules,
		      struct error *err)
{
	struct string_list argv = { 0 };
	int ret;

	string_list_extend(&argv, (const char *[]){ "make", "--no-print-directory", "-C",
						    build->headers, NULL });
	string_list_printf(&argv, "M=%s", build->dir_alias);
	string_list_add(&argv, "modules");
	ret = build_run(build, &argv, log, err);
	if (!ret)
		list_modules(build, "modules.order", modules);
	string_list_free(&argv);
	return ret;
}

static int run_dkms(const struct build *build, struct text *log, struct string_list *modules,
		    struct error *err)
{
	struct string_list argv = { 0 };
	char list[PATH_MAX];
	int ret;

	string_list_add(&argv, "bash");
	string_list_printf(&argv, "%s/build/dkms", build->hooks_alias);
	string_list_extend(&argv, (const char *[]){ build->kernel->target->cpu, DKMS_LIST, NULL });
	ret = build_run(build, &argv, log, err);
	if (!ret)
		list_modules(build, DKMS_LIST, modules);
	unlink(path_printf(list, "%s/" DKMS_LIST, build->dir));
	string_list_free(&argv);
	return ret;
}

static int build_folder(const struct kernel *kernel, const char *dir,
			const struct build_options *options, struct text *log,
			struct string_list *modules, struct error *err)
{
	struct build build = {
		.kernel = kernel,
		.options = options,
		.dir = dir,
		.is_plain_kbuild = !has_dkms_conf(dir),
	};
	int ret = build_open(&build, err);

	if (!ret)
		ret = (build.is_plain_kbuild ? run_kbuild : run_dkms)(&build, log, modules, err);
	build_close(&build);
	return ret;
}

bool kbuild_works(const struct kernel *kernel, const char *dir)
{
	struct string_list modules = { 0 };
	struct text log = { 0 };
	struct error ignored;
	int ret = build_folder(kernel, dir, NULL, &log, &modules, &ignored);

	string_list_free(&modules);
	text_free(&log);
	return !ret;
}

static int check_folder(const struct kernel *kernel, const char *dir,
			const struct build_options *options, char full[PATH_MAX], struct error *err)
{
	if (!realpath(dir, full) || access(full, W_OK))
		return fail(err, -errno,
			    "cannot build in %s: %m; copy it to a folder that you can write to",
			    dir);
	return options ? instrument_need_kernel(kernel, options->checks, err) : 0;
}

int kbuild_run(const struct kernel *kernel, const char *dir, const struct build_options *options,
	       bool verbose, struct string_list *modules, struct error *err)
{
	size_t before = modules->count;
	struct text log = { 0 };
	char full[PATH_MAX];
	int ret;

	if (!is_kbuild_folder(dir))
		return fail(
			err, -ENOENT,
			"%s has no Kbuild file or Makefile; write one, such as: obj-m := my_driver.o",
			dir);
	ret = check_folder(kernel, dir, options, full, err)
		      ?: build_folder(kernel, full, options, verbose ? NULL : &log, modules, err);
	if (ret > 0) {
		say_last_lines(&log, SHOWN_LINES);
		ret = fail(err, -ENOEXEC,
			   "%s does not build for kernel %s; make's errors are above", dir,
			   kernel->release);
	} else if (!ret && modules->count == before) {
		ret = fail(
			err, -ENOENT,
			"%s builds no module; its Kbuild file or Makefile needs a line such as: obj-m := my_driver.o. If it has a build of its own, run that: hvsan build DIR -- make",
			dir);
	}
	text_free(&log);
	return ret;
}

int kbuild_run_command(const struct kernel *kernel, const char *dir,
		       const struct build_options *options, const struct string_list *command,
		       struct error *err)
{
	char full[PATH_MAX];
	struct build build = { .kernel = kernel, .options = options, .dir = full };
	int ret = check_folder(kernel, dir, options, full, err) ?: build_open(&build, err);

	if (!ret)
		ret = build_run(&build, command, NULL, err);
	build_close(&build);
	return ret;
}
