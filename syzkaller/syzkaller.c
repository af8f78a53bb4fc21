// SPDX-License-Identifier: MIT
#include "syzkaller/syzkaller.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "launch/launch.h"
#include "syzkaller/config.h"
#include "syzkaller/pool.h"

static const char *refused_option(const struct run_spec *spec)
{
	if (spec->gdb || spec->core)
		return spec->gdb ? "--gdb" : "--core";
	if (spec->checks.leaks || spec->checks.fail_alloc)
		return spec->checks.leaks ? "--leaks" : "--fail-alloc";
	return spec->timeout ? "--timeout" : NULL;
}

static int check(const struct run_spec *spec, const struct syzkaller_options *options,
		 struct error *err)
{
	if (refused_option(spec))
		return fail(
			err, -EINVAL,
			"%s is for one command, and the manager runs many; give it to hvsan run, with a reproducer",
			refused_option(spec));
	if (spec->net)
		return fail(
			err, -EINVAL,
			"a guest that is being fuzzed may reach only its manager; leave out --net");
	if (spec->checks.no_patch)
		return fail(err, -EINVAL,
			    "coverage needs the code to be patched; leave out --no-patch");
	if (options->guests > 1 && (spec->vfio.count || spec->devices.count))
		return fail(err, -EINVAL, "--guests cannot share a --%s",
			    spec->vfio.count ? "vfio" : "device");
	for (enum format_id format = 0; format < NR_FORMATS; format++) {
		if (spec->results[format] && !strcmp(spec->results[format], "-"))
			return fail(err, -EINVAL,
				    "--%s needs a file, since stdout is the manager's",
				    result_formats[format]->name);
	}
	return 0;
}

int syzkaller_await_arguments(struct rpc *rpc, struct string_list *arguments, struct error *err)
{
	json_object *params;
	int ret = rpc_open(rpc, err) ?: rpc_look_ahead(rpc, "CreatePool", &params, err);

	if (ret)
		return ret;
	ret = pool_config_read(rpc_string(params, "Param") ?: "", arguments, err);
	json_object_put(params);
	return ret;
}

int syzkaller_main(const struct run_spec *given, const struct syzkaller_options *options,
		   struct rpc *rpc, struct error *err)
{
	struct pool_plan plan = { rpc, options->guests ?: 1 };
	struct run_spec spec = *given;
	int ret = check(given, options, err);

	if (ret)
		return ret;
	if (options->prints_config)
		return config_print(given, options->given, err);
	spec.feed = (struct feed_spec){ .way = SESSION_WAY, .target = "", .has_sessions = true };
	spec.checks.kcov = true;
	spec.forwarded = (struct string_list){ 0 };
	string_list_extend(&spec.forwarded, string_list_items(&given->forwarded));
	string_list_add(&spec.forwarded, "--kcov");
	ret = rpc_open(rpc, err)
		      ?: launch_task(&spec, &(struct launch_task){ &plan, pool_run }, err);
	string_list_free(&spec.forwarded);
	return ret;
}
