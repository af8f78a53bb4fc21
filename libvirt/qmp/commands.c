// SPDX-License-Identifier: MIT
#include "libvirt/qmp/commands.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "launch/host/kvm.h"
#include "libvirt/arguments/devices.h"
#include "libvirt/arguments/props.h"
#include "libvirt/instance.h"
#include "monitor/monitor.h"

/*
 * The versions of QEMU's machine types that hvsan claims to have. libvirt has written one into any
 * domain that ever ran under QEMU. They are all the same to hvsan.
 */
#define OLDEST_MACHINE 2
#define NEWEST_MACHINE 11
#define DEFAULT_MACHINE "7.2"

/* libvirt allows user networking only if it finds netdev_add/arg-type/+user in the schema. */
#define SCHEMA                                                                                   \
	"[{\"name\": \"netdev_add\", \"meta-type\": \"command\", \"arg-type\": \"netdev\"},"     \
	" {\"name\": \"netdev\", \"meta-type\": \"object\", \"members\": [], \"tag\": \"type\"," \
	"  \"variants\": [{\"case\": \"user\", \"type\": \"user\"}]},"                           \
	" {\"name\": \"user\", \"meta-type\": \"object\", \"members\": []}]"

/* Queries print their result as JSON. A list puts a separator before each item. */
static const char *separator(const struct text *out)
{
	return out->len > 1 ? ", " : "";
}

static void list_name(struct text *out, const char *name)
{
	json_object *quoted = json_object_new_string(name);

	text_printf(out, "%s{\"name\": %s", separator(out), json_object_to_json_string(quoted));
	json_object_put(quoted);
}

static void query_kvm(const struct instance *instance, struct text *out)
{
	struct error why_not;

	text_printf(out, "{\"present\": true, \"enabled\": %s}",
		    kvm_check(native_target(), &why_not) ? "false" : "true");
}

static void list_types(const struct instance *instance, struct text *out)
{
	/* libvirt knows type='qemu' and the rng's back ends by these. */
	static const char *const others[] = { "tcg-accel", "rng-random", "rng-builtin" };

	text_printf(out, "[");
	for (size_t i = 0; device_type_name(i); i++)
		text_printf(out, "%s{\"name\": \"%s\"}", separator(out), device_type_name(i));
	for (size_t i = 0; i < ARRAY_SIZE(others); i++)
		text_printf(out, ", {\"name\": \"%s\"}", others[i]);
	text_printf(out, "]");
}

static void list_machine(struct text *out, const char *board, const char *alias, int major,
			 int minor)
{
	char version[24];

	snprintf(version, sizeof(version), "%d.%d", major, minor);
	text_printf(out, "%s{\"name\": \"pc-%s-%s\", \"cpu-max\": %d, \"hotpluggable-cpus\": false",
		    separator(out), board, version, MONITOR_MAX_CPUS);
	if (!strcmp(version, DEFAULT_MACHINE))
		text_printf(out, ", \"alias\": \"%s\"", alias);
	text_printf(out, "}");
}

static void list_machines(const struct instance *instance, struct text *out)
{
	text_printf(out, "[");
	for (int major = OLDEST_MACHINE; major <= NEWEST_MACHINE; major++) {
		/* The 2.x series went on to 2.12; each later one has three releases. */
		for (int minor = 0; minor <= (major == 2 ? 12 : 2); minor++) {
			list_machine(out, "i440fx", "pc", major, minor);
			list_machine(out, "q35", "q35", major, minor);
		}
	}
	text_printf(out, "]");
}

static void query_status(const struct instance *instance, struct text *out)
{
	static const char *const names[] = {
		[STATE_PRELAUNCH] = "prelaunch",     [STATE_RUNNING] = "running",
		[STATE_PAUSED] = "paused",	     [STATE_SHUTDOWN] = "shutdown",
		[STATE_PANICKED] = "guest-panicked",
	};

	text_printf(out, "{\"status\": \"%s\", \"running\": %s, \"singlestep\": false}",
		    names[instance->state], instance->state == STATE_RUNNING ? "true" : "false");
}

static void list_chardevs(const struct instance *instance, struct text *out)
{
	json_object *label = json_object_new_string(instance->domain.serial.id ?: "");

	text_printf(out, "[");
	if (instance->domain.serial.pty)
		text_printf(out,
			    "{\"label\": %s, \"filename\": \"pty:%s\", \"frontend-open\": true}",
			    json_object_to_json_string(label), instance->serial.pty_path);
	text_printf(out, "]");
	json_object_put(label);
}

/* The vCPUs are another process's threads. Our own pid tells libvirt that it cannot pin them. */
static void list_cpus(const struct instance *instance, struct text *out)
{
	text_printf(out, "[");
	for (unsigned int i = 0; i < instance->domain.run.cpus; i++)
		text_printf(
			out,
			"%s{\"cpu-index\": %u, \"thread-id\": %d, \"qom-path\": \"/machine/unattached/device[%u]\", \"target\": \"x86_64\"}",
			separator(out), i, getpid(), i);
	text_printf(out, "]");
}

static void query_balloon(const struct instance *instance, struct text *out)
{
	text_printf(out, "{\"actual\": %" PRIu64 "}", instance->domain.run.memory);
}

/* After a restart, libvirt takes a device that is not listed here for unplugged. */
static int list_children(struct instance *instance, json_object *arguments, struct text *out,
			 struct error *err)
{
	const struct string_list *devices = &instance->domain.devices;
	bool wanted = !strcmp(props_get(arguments, "path"), "/machine/peripheral");

	text_printf(out, "[");
	for (size_t i = 0; wanted && i < devices->count; i++) {
		list_name(out, devices->items[i]);
		text_printf(out, ", \"type\": \"child<device>\"}");
	}
	text_printf(out, "]");
	return 0;
}

/* libvirt sets the balloon at each start, normally to all of the memory. */
static int set_balloon(struct instance *instance, json_object *arguments, struct text *out,
		       struct error *err)
{
	if (json_object_get_uint64(json_object_object_get(arguments, "value")) ==
	    instance->domain.run.memory)
		return 0;
	return fail(err, -ENOTSUP,
		    "hvsan has no memory balloon; make <currentMemory> equal <memory>");
}

static int set_action(struct instance *instance, json_object *arguments, struct text *out,
		      struct error *err)
{
	/* There is no watchdog, so any action will do for it. */
	const char *const allowed = "reboot=reset reboot=shutdown watchdog";
	int ret = arguments ? props_allow(arguments, "set-action", allowed, err) : 0;

	if (!ret && *props_get(arguments, "reboot"))
		instance->domain.never_reboots =
			!strcmp(props_get(arguments, "reboot"), "shutdown");
	return ret;
}

static void list_commands(const struct instance *instance, struct text *out);

/* A command has exactly one of @constant, @query, @act and @call. */
static const struct qmp_command {
	const char *name;
	const char *constant;
	void (*query)(const struct instance *instance, struct text *out);
	int (*act)(struct instance *instance, struct error *err);
	int (*call)(struct instance *instance, json_object *arguments, struct text *out,
		    struct error *err);
} commands[] = {
	/* libvirt's probe of what hvsan can do. */
	{ "query-version", .constant = QMP_VERSION_JSON },
	{ "query-target", .constant = "{\"arch\": \"x86_64\"}" },
	{ "query-commands", .query = list_commands },
	{ "query-kvm", .query = query_kvm },
	{ "query-machines", .query = list_machines },
	{ "qom-list-types", .query = list_types },
	{ "query-qmp-schema", .constant = SCHEMA },
	{ "query-command-line-options", .constant = "[]" },
	{ "query-migrate-capabilities", .constant = "[]" },
	{ "query-tpm-models", .constant = "[]" },
	{ "query-tpm-types", .constant = "[]" },
	{ "device-list-properties", .constant = "[]" },
	{ "qom-list-properties", .constant = "[]" },

	/* A domain's state. */
	{ "query-status", .query = query_status },
	{ "query-chardev", .query = list_chardevs },
	{ "query-cpus-fast", .query = list_cpus },
	{ "query-balloon", .query = query_balloon },
	{ "qom-list", .call = list_children },
	{ "query-block", .constant = "[]" },
	{ "query-named-block-nodes", .constant = "[]" },
	{ "query-iothreads", .constant = "[]" },
	{ "query-jobs", .constant = "[]" },

	/* Changes to a domain's state. */
	/* libvirt asks for migration's events at each start. There is never one to send. */
	{ "migrate-set-capabilities", .constant = "{}" },
	{ "set-action", .call = set_action },
	{ "balloon", .call = set_balloon },
	{ "cont", .act = instance_resume },
	{ "stop", .act = instance_pause },
	{ "system_powerdown", .act = instance_press_power_button },
	{ "system_reset", .act = instance_reset },
	{ "quit", .act = instance_quit },
};

static void list_commands(const struct instance *instance, struct text *out)
{
	text_printf(out, "[{\"name\": \"qmp_capabilities\"}");
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		text_printf(out, ", {\"name\": \"%s\"}", commands[i].name);
	text_printf(out, "]");
}

static int run(const struct qmp_command *command, struct instance *instance, struct qmp_call *call,
	       struct error *err)
{
	struct text out = { 0 };
	int ret = 0;

	if (command->constant)
		text_printf(&out, "%s", command->constant);
	else if (command->query)
		command->query(instance, &out);
	else if (command->act)
		ret = command->act(instance, err);
	else
		ret = command->call(instance, call->arguments, &out, err);
	if (!ret && out.failed)
		ret = fail(err, -ENOMEM, "out of memory");
	if (!ret && out.len)
		call->result = json_tokener_parse(text_str(&out));
	text_free(&out);
	return ret;
}

int qmp_execute(void *context, struct qmp_call *call, struct error *err)
{
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		if (!strcmp(call->command, commands[i].name))
			return run(&commands[i], context, call, err);
	return fail(err, -ENOSYS, "hvsan does not have the command %.100s", call->command);
}
