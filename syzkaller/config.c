// SPDX-License-Identifier: MIT
#include "syzkaller/config.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "launch/host/process.h"
#include "launch/host/resources.h"
#include "results/formats/json_build.h"
#include "syzkaller/rpc.h"

#define PRINT_CONFIG "--print-config"

static void put_verbatim(json_object *parent, const char *key, const char *value)
{
	json_object *string = json_object_new_string(value);

	if (key)
		json_object_object_add(parent, key, string);
	else
		json_object_array_add(parent, string);
}

/*
 * syz-manager lies in the bin/ of syzkaller's folder. Without it in PATH, that is taken to
 * be here.
 */
static const char *syzkallers_folder(char path[PATH_MAX], const char *cwd)
{
	char found[PATH_MAX];

	if (!find_program("syz-manager", found) || !realpath(found, path))
		return cwd;
	return path_to_parent(path_to_parent(path));
}

static void put_own_part(json_object *own, const struct run_spec *spec,
			 const struct string_list *given, const char *cwd)
{
	json_object *arguments;

	put_verbatim(own, "folder", cwd);
	arguments = put_array(own, "arguments");
	for (size_t i = 0; i < given->count; i++) {
		if (strcmp(given->items[i], PRINT_CONFIG) != 0)
			put_verbatim(arguments, NULL, given->items[i]);
	}
	for (size_t i = 0; i < spec->command.count; i++) {
		if (!i)
			put_verbatim(arguments, NULL, "--");
		put_verbatim(arguments, NULL, spec->command.items[i]);
	}
}

int config_print(const struct run_spec *spec, const struct string_list *given, struct error *err)
{
	char self[PATH_MAX], cwd[PATH_MAX], path[PATH_MAX];
	json_object *root, *vm;
	struct text out = { 0 };
	int ret = find_self(self, err);

	if (ret || !getcwd(cwd, sizeof(cwd)))
		return ret ?: fail_errno(err, "cannot find the working directory");
	root = json_object_new_object();
	put_verbatim(root, "name", "hvsan");
	put_verbatim(root, "target",
		     spec->target->id == TARGET_ARM64 ? "linux/arm64" : "linux/amd64");
	put_verbatim(root, "http", "127.0.0.1:56741");
	put_verbatim(root, "rpc", "127.0.0.1:0");
	put_verbatim(root, "workdir", path_printf(path, "%s/syzkaller-work", cwd));
	put_verbatim(root, "syzkaller", syzkallers_folder(path, cwd));
	put_number(root, "procs", spec->cpus);
	put_verbatim(root, "sandbox", "none");
	put_bool(root, "cover", true);
	put_verbatim(root, "type", "proxyapp");
	vm = put_object(root, "vm");
	put_verbatim(vm, "cmd", path_printf(path, "%s/" SYZKALLER_PROGRAM, path_to_parent(self)));
	put_own_part(put_object(vm, "config"), spec, given, cwd);
	print_json(&out, root);
	ret = out.failed ? -ENOMEM : write_all(STDOUT_FILENO, out.data, out.len);
	text_free(&out);
	return ret ? fail(err, ret, "cannot write to stdout: %s", strerror(-ret)) : 0;
}

int pool_config_read(const char *text, struct string_list *arguments, struct error *err)
{
	json_object *own = json_tokener_parse(text),
		    *list = json_object_object_get(own, "arguments");
	const char *folder = rpc_string(own, "folder");
	bool is_sound = json_object_is_type(list, json_type_array);
	int ret = 0;

	for (size_t i = 0; is_sound && i < json_object_array_length(list); i++) {
		json_object *word = json_object_array_get_idx(list, i);

		is_sound = json_object_is_type(word, json_type_string);
		if (is_sound)
			string_list_add(arguments, json_object_get_string(word));
	}
	if (!is_sound)
		ret = fail(
			err, -EINVAL,
			"the manager's \"vm\" needs a \"config\" with a list of \"arguments\"; hvsan syzkaller " PRINT_CONFIG
			" writes one");
	else if (folder && chdir(folder))
		ret = fail_errno(err, "cannot enter the \"folder\" %s", folder);
	json_object_put(own);
	return ret;
}
