/* SPDX-License-Identifier: MIT */
/* The modules that one boot loads, in an order in which each follows those it depends on. */
#ifndef HVSAN_LAUNCH_MODULES_MODULES_H
#define HVSAN_LAUNCH_MODULES_MODULES_H

#include "launch/modules/build_options.h"
#include "launch/modules/module_file.h"

#define MODULE_MAX_SIZE GIB

struct module {
	struct module_file file;
	const char *parameters;
	bool named;    /* by --module, rather than needed by another */
	bool required; /* false for a soft dependency, which may fail to load */
	bool visited;
	struct module *next_known;
	struct module *next_to_load;
};

/* Starts out zeroed, but for its first three members. */
struct module_set {
	const struct kernel *kernel;
	uint64_t max_size;		   /* of one module; 0 stands for MODULE_MAX_SIZE */
	const struct build_options *build; /* for the folders that are built */
	bool has_built;
	struct module *known; /* all that were read, oldest first */
	struct module *load_order;
	struct module *last_to_load;
};

/*
 * Take in --module's values, which must outlive the set: a file, a folder to build, or a name, and
 * then parameters. Each now stands in for any module of the kernel's with the same name.
 */
int module_set_name_all(struct module_set *set, const struct string_list *arguments,
			struct error *err);

/* Append to the load order, with dependencies: the named modules, or one of the kernel's own. */
int module_set_load_named(struct module_set *set, struct error *err);
int module_set_load(struct module_set *set, const char *name, struct error *err);

/* Whether --module has named the module @name. */
bool module_set_names(const struct module_set *set, const char *name);

/* Whether the kernel has each of @names, built in or as a module. The list ends with NULL. */
bool kernel_has_modules(const struct kernel *kernel, const char *const *names);

void module_set_free(struct module_set *set);

#endif
