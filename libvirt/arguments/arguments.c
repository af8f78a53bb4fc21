// SPDX-License-Identifier: MIT
#include "libvirt/arguments/arguments.h"

#include <errno.h>
#include <string.h>

#include "libvirt/arguments/devices.h"
#include "libvirt/arguments/options.h"
#include "libvirt/arguments/props.h"
#include "monitor/monitor.h"
#include "util/file.h"
#include "util/parse.h"

struct argument {
	const char *name;
	enum {
		FLAG,
		TEXT,
		PROPS,
	} form;
	/* For TEXT and FLAG, @props holds the value as "text". It lives as long as the domain. */
	int (*take)(struct domain *domain, const struct argument *argument, json_object *props,
		    struct error *err);
	const char *implied; /* the name of a first property that has none */
	const char *allowed; /* as for props_allow(); NULL: any */
	const char *id;	     /* for take_backend(), the name of the property that identifies it */
	size_t field;	     /* for take_flag() and take_text(), the offset in struct domain */
};

/* A back end is checked only with the device that uses it, whose name the user knows. */
static int take_backend(struct domain *domain, const struct argument *argument, json_object *props,
			struct error *err)
{
	domain_add_backend(domain, argument->name, props_get(props, argument->id), props);
	return 0;
}

static int take_object(struct domain *domain, const struct argument *argument, json_object *props,
		       struct error *err)
{
	const char *type = props_get(props, "qom-type");

	if (!starts_with(type, "rng-") && !is_listed("secret memory-backend-ram", type))
		return fail(err, -ENOTSUP, "%s is not supported; remove it from the domain", type);
	return take_backend(domain, argument, props, err);
}

static int take_device(struct domain *domain, const struct argument *argument, json_object *props,
		       struct error *err)
{
	return domain_add_device(domain, props, err);
}

static int take_flag(struct domain *domain, const struct argument *argument, json_object *props,
		     struct error *err)
{
	*((bool *)domain + argument->field) = true;
	return 0;
}

static int take_text(struct domain *domain, const struct argument *argument, json_object *props,
		     struct error *err)
{
	*(const char **)((char *)domain + argument->field) = props_get(props, "text");
	return 0;
}

static int take_append(struct domain *domain, const struct argument *argument, json_object *props,
		       struct error *err)
{
	return option_add_words(&domain->run.append, props_get(props, "text"), err);
}

static int take_machine(struct domain *domain, const struct argument *argument, json_object *props,
			struct error *err)
{
	domain->has_guest = strcmp(props_get(props, "type"), "none") != 0;
	return 0;
}

static int take_cpu(struct domain *domain, const struct argument *argument, json_object *props,
		    struct error *err)
{
	if (!is_listed("host max", props_get(props, "model")) ||
	    json_object_object_length(props) > 2)
		string_list_printf(&domain->notices, "the guest sees the host's CPU, and not %s",
				   props_get(props, "model"));
	return 0;
}

static int take_memory(struct domain *domain, const struct argument *argument, json_object *props,
		       struct error *err)
{
	return parse_size(props_get(props, "size"), &domain->run.memory, err);
}

static int take_cpus(struct domain *domain, const struct argument *argument, json_object *props,
		     struct error *err)
{
	const char *limit = props_get(props, "maxcpus");

	if (*limit && strcmp(limit, props_get(props, "cpus")) != 0)
		return fail(err, -ENOTSUP,
			    "vCPU hotplug is not supported; remove current= from <vcpu>");
	return parse_number(props_get(props, "cpus"), 1, MONITOR_MAX_CPUS, &domain->run.cpus, err);
}

static int take_global(struct domain *domain, const struct argument *argument, json_object *props,
		       struct error *err)
{
	const char *setting = props_get(props, "text");

	/* These turn off, or tune, what hvsan does not have. */
	if (strstr(setting, ".disable_s") || starts_with(setting, "kvm-pit.lost_tick_policy="))
		return 0;
	/* This arms the chipset's watchdog, which libvirt adds to every q35 domain by itself. */
	if (!strcmp(setting, "ICH9-LPC.noreboot=off")) {
		string_list_add(&domain->notices,
				"the itco watchdog is left out: the guest does not see it");
		return 0;
	}
	return fail(err, -ENOTSUP, "%s is not supported; remove it from the domain", setting);
}

static int take_qmp(struct domain *domain, const struct argument *argument, json_object *props,
		    struct error *err)
{
	const char *address = props_get(props, "address");

	if (!starts_with(address, "unix:"))
		return fail(err, -ENOTSUP, "QMP needs a socket, as -qmp unix:PATH,server=on");
	path_printf(domain->qmp_path, "%s", address + strlen("unix:"));
	return 0;
}

static int take_qmp_chardev(struct domain *domain, const struct argument *argument,
			    json_object *props, struct error *err)
{
	json_object *chardev = domain_backend(domain, "chardev", props_get(props, "chardev"));

	if (!props_get_number(chardev, "fd", &domain->qmp_listener)) {
		domain->qmp_listener = -1;
		path_printf(domain->qmp_path, "%s", props_get(chardev, "path"));
	}
	return 0;
}

#define INTO(member) .field = offsetof(struct domain, member)

/* An argument with no function is ignored: it asks for nothing that the guest could miss. */
static const struct argument arguments[] = {
	{ "machine", PROPS, take_machine, "type",
	  .allowed =
		  "type accel usb=off dump-guest-core mem-merge memory-backend acpi hpet vmport smm=off" },
	{ "cpu", PROPS, take_cpu, .implied = "model" },
	{ "m", PROPS, take_memory, "size", .allowed = "size" },
	{ "smp", PROPS, take_cpus, .implied = "cpus" },
	{ "kernel", TEXT, take_text, INTO(run.kernel) },
	{ "initrd", TEXT, take_text, INTO(run.initrd) },
	{ "append", TEXT, .take = take_append },

	{ "device", PROPS, take_device, .implied = "driver" },
	{ "blockdev", PROPS, take_backend, "driver", .id = "node-name" },
	{ "netdev", PROPS, take_backend, "type", .id = "id" },
	{ "chardev", PROPS, take_backend, "backend", .id = "id" },
	{ "fsdev", PROPS, take_backend, "backend", .id = "id" },
	{ "object", PROPS, take_object, "qom-type", .id = "id" },
	{ "add-fd", PROPS, take_backend, .id = "set" },
	{ "global", TEXT, .take = take_global },

	{ "qmp", PROPS, take_qmp, .implied = "address" },
	{ "mon", PROPS, take_qmp_chardev, "chardev", .allowed = "chardev id mode=control" },
	{ "pidfile", TEXT, take_text, INTO(pidfile) },
	{ "daemonize", FLAG, take_flag, INTO(daemonize) },
	{ "S", FLAG, take_flag, INTO(start_paused) },
	{ "no-shutdown", FLAG, take_flag, INTO(stays_after_shutdown) },
	{ "no-reboot", FLAG, take_flag, INTO(never_reboots) },

	{ "display", PROPS, .implied = "type", .allowed = "type=none" },
	{ "audiodev", PROPS, .implied = "driver", .allowed = "id driver=none" },
	{ "overcommit", PROPS, .allowed = "mem-lock=off" },
	{ "rtc", PROPS, .allowed = "base=utc driftfix" },
	{ "accel", .form = TEXT },
	{ "boot", .form = TEXT },
	{ "msg", .form = TEXT },
	{ "name", .form = TEXT },
	{ "uuid", .form = TEXT },
	{ "watchdog-action", .form = TEXT },
	{ "no-acpi", .form = FLAG },
	{ "no-hpet", .form = FLAG },
	{ "no-user-config", .form = FLAG },
	{ "nodefaults", .form = FLAG },
	{ "nographic", .form = FLAG },
};

static json_object *read_value(const struct argument *argument, const char *text)
{
	json_object *props;

	if (argument->form == PROPS)
		return props_parse(text, argument->implied);
	props = json_object_new_object();
	if (props)
		json_object_object_add(props, "text", json_object_new_string(text));
	return props;
}

/* Returns how many words of @argv it has used. */
static int parse_qemu_argument(struct domain *domain, const char *const *argv, struct error *err)
{
	const struct argument *argument = NULL;
	json_object *props;
	int ret = 0;

	for (size_t i = 0; argv[0][0] == '-' && i < ARRAY_SIZE(arguments); i++)
		if (!strcmp(argv[0] + 1, arguments[i].name))
			argument = &arguments[i];
	if (!argument)
		return fail(
			err, -ENOTSUP,
			"QEMU's %s %s is not supported; remove what asks for it from the domain",
			argv[0], argv[1] && argv[1][0] != '-' ? argv[1] : "option");
	if (argument->form != FLAG && !argv[1])
		return fail(err, -EINVAL, "%s needs a value", argv[0]);
	props = read_value(argument, argument->form == FLAG ? "" : argv[1]);
	if (!props)
		return fail(err, -EINVAL, "cannot read %s %s", argv[0], argv[1]);
	json_object_array_add(domain->values, props);

	if (argument->allowed)
		ret = props_allow(props, argv[0], argument->allowed, err);
	if (!ret && argument->take)
		ret = argument->take(domain, argument, props, err);
	if (ret && argument->take != take_device && !starts_with(err->text, argv[0]))
		error_format(err, "%s: %s", argv[0], err->text);
	return ret ?: (argument->form == FLAG ? 1 : 2);
}

static int check(const struct domain *domain, struct error *err)
{
	const struct run_spec *run = &domain->run;

	if (run->append.failed || run->disks.failed || run->command.failed ||
	    run->forwarded.failed || domain->managed.read_only.failed)
		return fail(err, -ENOMEM, "out of memory");
	if (domain->qmp_listener < 0 && !domain->qmp_path[0])
		return fail(err, -EINVAL,
			    "no QMP socket was given; these arguments are for libvirt to make");
	if (domain->has_guest && !run->kernel)
		return fail(
			err, -ENOTSUP,
			"hvsan has no firmware to boot a disk with; give the domain a <kernel>, and an <initrd> for its own system");
	return 0;
}

int arguments_parse(struct domain *domain, const char *const *argv, struct error *err)
{
	int ret = domain_init(domain, err);

	if (ret)
		return ret;
	while (*argv) {
		int used = starts_with(*argv, "--") ? domain_add_option(domain, argv, err)
						    : parse_qemu_argument(domain, argv, err);

		if (used < 0)
			return used;
		argv += used;
	}
	return check(domain, err);
}
