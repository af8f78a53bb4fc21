// SPDX-License-Identifier: MIT
#include "launch/modules/kbuild.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "launch/host/process.h"
#include "launch/host/resources.h"
#include "launch/modules/toolchain.h"
#include "launch/user/messages.h"

#define FIRST_ALIAS_FD 100 /* the same in every run, or Kbuild would rebuild everything */
#define SHOWN_LINES 40
/* From this series on, Kbuild resolves the links in a module's path, whose alias must be a mount.
 */
#define RESOLVES_LINKS KERNEL_SERIES(6, 13)

/* Kbuild cannot take a path with a space and the like. Its alias is /proc/self/fd/N. */
struct aliases {
	int fds[2];
	size_t count;
};

struct build {
	const struct kernel *kernel;
	enum instrumentation checks;
	const char *dir;
	char hooks[PATH_MAX]; /* the folder of <hvsan.h> */
	/* What make is told of those two folders. */
	char dir_alias[PATH_MAX], hooks_alias[PATH_MAX];
	struct aliases aliases;
	bool dir_is_mounted; /* on its alias */
};

bool is_kbuild_folder(const char *dir)
{
	char path[PATH_MAX];

	return is_file(path_printf(path, "%s/Kbuild", dir)) ||
	       is_file(path_printf(path, "%s/Makefile", dir));
}

static bool suits_make(const char *path)
{
	for (const unsigned char *c = (const unsigned char *)path; *c; c++)
		if (*c < 0x80 && !isalnum(*c) && !strchr("/._-+@", *c))
			return false;
	return true;
}

static int make_alias(struct aliases *aliases, const char *dir, char alias[PATH_MAX],
		      struct error *err)
{
	int fd, high_fd;

	if (suits_make(path_printf(alias, "%s", dir)))
		return 0;
	fd = open(dir, O_PATH | O_DIRECTORY | O_CLOEXEC);
	high_fd = fd < 0 ? fd : fcntl(fd, F_DUPFD_CLOEXEC, FIRST_ALIAS_FD);
	close_fd(&fd);
	if (high_fd < 0)
		return fail_errno(err, "cannot open %s", dir);
	aliases->fds[aliases->count++] = high_fd;
	path_printf(alias, "/proc/self/fd/%d", high_fd);
	return 0;
}

static void add_flags(struct string_list *env, const char *dir, const char *alias,
		      const char *hooks)
{
	struct text flags = { 0 };

	text_printf(&flags, "KCFLAGS=%s -I%s", getenv("KCFLAGS") ?: "", hooks);
	/* Let reports name the real source files, if the path survives make and the shell. */
	if (strcmp(dir, alias) != 0 && !strpbrk(dir, "'\"\\$#=,\n"))
		text_printf(&flags, " -fdebug-prefix-map=%s='%s'", alias, dir);
	string_list_add(env, text_str(&flags));
	text_free(&flags);
}

/* Ours would name programs, libraries and locales that the other system does not have. */
static void add_system_environment(struct string_list *env)
{
	string_list_add(env, "PATH=" SYSTEM_PATH);
	string_list_split(env, "LANG LC_ALL LD_LIBRARY_PATH LD_PRELOAD", " ");
}

static int run_make(const struct build *build, struct text *log, struct error *err)
{
	/* hvsan may itself run under a make, whose settings are not meant for this one. */
	static const char *const unset[] = { "MAKEFLAGS", "MFLAGS", "MAKELEVEL", NULL };
	const struct kernel *kernel = build->kernel;
	const char *headers = system_inner_path(&kernel->system, kernel->headers);
	const char *const kept[] = { build->dir, build->hooks, headers ? NULL : kernel->headers,
				     NULL };
	const struct view view = {
		.root = kernel->system.standalone ? kernel->system.root : NULL,
		.kept = kept,
		.aliased = build->dir_is_mounted ? build->dir : NULL,
	};
	struct string_list argv = { 0 }, env = { 0 };
	struct process_spec spec = {
		.view = view.root || view.aliased ? &view : NULL,
		.cwd = build->dir,
		.kept_fds = build->aliases.fds,
		.nr_kept_fds = build->aliases.count,
		.death_signal = SIGTERM,
	};
	int ret;

	string_list_extend(&argv, (const char *[]){ "make", "--no-print-directory", "-C",
						    headers ?: kernel->headers, NULL });
	string_list_printf(&argv, "-j%ld", sysconf(_SC_NPROCESSORS_ONLN));
	string_list_printf(&argv, "M=%s", build->dir_alias);
	/* A module's BTF needs pahole and is slow to load, and nothing here reads it. */
	string_list_add(&argv, "CONFIG_DEBUG_INFO_BTF_MODULES=");
	ret = toolchain_select(kernel, &argv, err);
	string_list_add(&argv, "modules");

	string_list_extend(&env, unset);
	string_list_printf(&env, "PWD=%s", build->dir_alias);
	add_flags(&env, build->dir, build->dir_alias, build->hooks_alias);
	instrument_add_settings(&env, build->checks, build->hooks_alias);
	if (kernel->system.standalone)
		add_system_environment(&env);

	spec.argv = string_list_items(&argv);
	spec.env = string_list_items(&env);
	if (!ret)
		ret = argv.failed || env.failed ? fail(err, -ENOMEM, "out of memory")
						: process_run(&spec, log, err);
	string_list_free(&argv);
	string_list_free(&env);
	return ret;
}

/* By kernel version, modules.order names .o or .ko files, in full or from the folder. */
static void list_modules(const char *dir, const char *alias, struct string_list *modules)
{
	struct string_list lines = { 0 };
	struct text order = { 0 };
	char path[PATH_MAX];

	read_file(path_printf(path, "%s/modules.order", dir), &order);
	string_list_split(&lines, text_str(&order), "\n");
	for (size_t i = 0; i < lines.count; i++) {
		char *name = lines.items[i], *suffix = strrchr(name, '.');

		if (suffix)
			*suffix = '\0';
		if (starts_with(name, path_printf(path, "%s/", alias)))
			name += strlen(path);
		string_list_printf(modules, "%s/%s.ko", dir, name);
	}
	string_list_free(&lines);
	text_free(&order);
}

static int build_folder(const struct kernel *kernel, const char *dir, enum instrumentation checks,
			struct text *log, struct string_list *modules, struct error *err)
{
	struct build build = { .kernel = kernel, .checks = checks, .dir = dir };
	struct aliases *aliases = &build.aliases;
	int ret = find_agent(build.hooks, err);

	if (ret)
		return ret;
	path_printf(build.hooks, "%s/include", build.hooks);
	build.dir_is_mounted = !suits_make(dir) && kernel_series(kernel->release) >= RESOLVES_LINKS;
	if (build.dir_is_mounted)
		path_printf(build.dir_alias, VIEW_ALIAS);
	else
		ret = make_alias(aliases, dir, build.dir_alias, err);
	if (!ret)
		ret = make_alias(aliases, build.hooks, build.hooks_alias, err);
	if (!ret)
		ret = run_make(&build, log, err);
	if (!ret)
		list_modules(dir, build.dir_alias, modules);
	while (aliases->count)
		close(aliases->fds[--aliases->count]);
	return ret;
}

bool kbuild_works(const struct kernel *kernel, const char *dir)
{
	struct string_list modules = { 0 };
	struct text log = { 0 };
	struct error ignored;
	int ret = build_folder(kernel, dir, INSTRUMENT_NONE, &log, &modules, &ignored);

	string_list_free(&modules);
	text_free(&log);
	return !ret;
}

int kbuild_run(const struct kernel *kernel, const char *dir, enum instrumentation checks,
	       bool verbose, struct string_list *modules, struct error *err)
{
	size_t before = modules->count;
	struct text log = { 0 };
	char full[PATH_MAX];
	int ret;

	if (!is_kbuild_folder(dir) || !realpath(dir, full))
		return fail(
			err, -ENOENT,
			"%s has no Kbuild file or Makefile; write one, such as: obj-m := my_driver.o",
			dir);
	if (access(full, W_OK))
		return fail(err, -errno,
			    "cannot build in %s: %m; copy it to a folder that you can write to",
			    dir);
	ret = instrument_need_kernel(kernel, checks, err);
	if (!ret)
		ret = build_folder(kernel, full, checks, verbose ? NULL : &log, modules, err);
	if (ret > 0) {
		say_last_lines(&log, SHOWN_LINES);
		ret = fail(err, -ENOEXEC,
			   "%s does not build for kernel %s; make's errors are above", dir,
			   kernel->release);
	} else if (!ret && modules->count == before) {
		ret = fail(
			err, -ENOENT,
			"%s builds no module; its Kbuild file or Makefile needs a line such as: obj-m := my_driver.o",
			dir);
	}
	text_free(&log);
	return ret;
}
