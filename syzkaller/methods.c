// SPDX-License-Identifier: MIT
#include "syzkaller/methods.h"

#include <errno.h>
#include <nettle/base64.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "results/formats/json_build.h"
#include "util/file.h"

#define NEVER_SHOWN 100 /* a verbosity */

void methods_tell_no_logs(struct machines *machines)
{
	json_object *result = json_object_new_object();

	json_object_object_add(result, "Log", json_object_new_string(""));
	put_number(result, "Verbosity", NEVER_SHOWN);
	rpc_reply(&machines->log_reader, result);
}

static void pool_logs(struct machines *machines, struct call *call)
{
	methods_tell_no_logs(machines);
	machines->log_reader = call;
}

static void create_pool(struct machines *machines, struct call *call)
{
	json_object *result = json_object_new_object();

	put_count(result, "Count", machines->count);
	rpc_reply(&call, result);
}

static void create_instance(struct machines *machines, struct call *call)
{
	int index = rpc_number(call->params, "Index", (int)machines->count - 1);

	if (index < 0)
		rpc_refuse(&call, "\"Index\" must be a number below %u, which --guests sets",
			   machines->count);
	else
		machine_create(&machines->items[index], call);
}

static int decode(const char *base64, struct text *contents)
{
	size_t size = BASE64_DECODE_LENGTH(strlen(base64));
	struct base64_decode_ctx decoder;

	*contents = (struct text){ .data = malloc(size + 1), .capacity = size + 1 };
	base64_decode_init(&decoder);
	if (!contents->data)
		return -ENOMEM;
	if (!base64_decode_update(&decoder, &size, (uint8_t *)contents->data, strlen(base64),
				  base64) ||
	    !base64_decode_final(&decoder))
		return -EILSEQ;
	contents->len = size;
	return 0;
}

/* Anything but a regular file might never end, and all the other guests would wait. */
static int read_source(const char *path, uint64_t limit, struct text *contents)
{
	struct stat file;

	if (stat(path, &file))
		return -errno;
	if (!S_ISREG(file.st_mode))
		return S_ISDIR(file.st_mode) ? -EISDIR : -EINVAL;
	return (uint64_t)file.st_size > limit ? -EFBIG : read_file(path, contents);
}

static void copy(struct machine *machine, struct call *call)
{
	const char *path = rpc_string(call->params, "HostSrc"),
		   *data = rpc_string(call->params, "Data");
	struct text contents = { 0 };
	int ret;

	if (!path || !path_name(path)[0]) {
		rpc_refuse(&call, "\"HostSrc\" must be a file's path");
		return;
	}
	ret = data ? decode(data, &contents)
		   : read_source(path, machine->run->inputs->spec->memory, &contents);
	if (ret)
		rpc_refuse(&call, "cannot read %s: %s", data ? "\"Data\" as base64" : path,
			   strerror(-ret));
	else
		machine_copy(machine, call, path_name(path),
			     (struct span){ (const uint8_t *)contents.data, contents.len });
	text_free(&contents);
}

static void forward(struct machine *machine, struct call *call)
{
	int port = rpc_number(call->params, "Port", UINT16_MAX);

	if (port <= 0)
		rpc_refuse(&call, "\"Port\" must be a number from 1 to %d", UINT16_MAX);
	else
		machine_forward(machine, call, port);
}

static void run_start(struct machine *machine, struct call *call)
{
	const char *command = rpc_string(call->params, "Command");

	if (command)
		machine_run(machine, call, command);
	else
		rpc_refuse(&call, "\"Command\" must be a string");
}

static struct run *run_of(struct machine *machine, const struct call *call)
{
	return runs_find(&machine->runs,
			 strtoul(rpc_string(call->params, "RunID") ?: "", NULL, 10));
}

static void run_read_progress(struct machine *machine, struct call *call)
{
	struct run *run = run_of(machine, call);

	if (run)
		runs_read(&machine->runs, run, call);
	else
		rpc_refuse(
			&call,
			"this instance has no run with that \"RunID\", or its end has been read");
}

/* A run may end just as the manager stops it. */
static void run_stop(struct machine *machine, struct call *call)
{
	unsigned long id = strtoul(rpc_string(call->params, "RunID") ?: "", NULL, 10);
	struct run *run = run_of(machine, call);

	if (run)
		machine_stop_run(machine, run);
	if (id && id <= machine->last_id)
		rpc_reply(&call, NULL);
	else
		rpc_refuse(&call, "this instance has had no run with that \"RunID\"");
}

static void diagnose(struct machine *machine, struct call *call)
{
	struct text diagnosis = { 0 };

	if (machine->state == MACHINE_DEAD)
		text_printf(&diagnosis, "hvsan: %s\n", machine->cause.text);
	rpc_reply_string(&call, "Diagnosis", text_str(&diagnosis));
	text_free(&diagnosis);
}

static void close_instance(struct machine *machine, struct call *call)
{
	machine_close(machine);
	rpc_reply(&call, NULL);
}

static const struct method {
	const char *name;
	void (*of_pool)(struct machines *machines, struct call *call);
	void (*of_instance)(struct machine *machine, struct call *call);
} methods[] = {
	{ "CreatePool", .of_pool = create_pool },
	{ "PoolLogs", .of_pool = pool_logs },
	{ "CreateInstance", .of_pool = create_instance },
	{ "Copy", .of_instance = copy },
	{ "Forward", .of_instance = forward },
	{ "RunStart", .of_instance = run_start },
	{ "RunReadProgress", .of_instance = run_read_progress },
	{ "RunStop", .of_instance = run_stop },
	{ "Diagnose", .of_instance = diagnose },
	{ "Close", .of_instance = close_instance },
};

static struct machine *machine_of(const struct machines *machines, const char *id)
{
	for (struct machine *machine = machines->items;
	     id && machine < machines->items + machines->count; machine++) {
		if (machine->state >= MACHINE_RUNNING && !strcmp(machine->id, id))
			return machine;
	}
	return NULL;
}

void methods_dispatch(struct machines *machines, struct call *call)
{
	struct machine *machine = machine_of(machines, rpc_string(call->params, "ID"));
	const struct method *method = methods;

	while (method < methods + ARRAY_SIZE(methods) && strcmp(method->name, call->method) != 0)
		method++;
	if (method == methods + ARRAY_SIZE(methods))
		rpc_refuse(&call, "there is no method %s", call->method);
	else if (method->of_pool)
		method->of_pool(machines, call);
	else if (machine)
		method->of_instance(machine, call);
	else
		rpc_refuse(&call, "no instance that is open has that \"ID\"");
}
