// SPDX-License-Identifier: MIT
#include "cli/options.h"

#include <errno.h>
#include <string.h>

#include "launch/watch.h"
#include "monitor/heap/site.h"
#include "util/parse.h"
#include "vmm/machine/vm.h"
#include "vmm/vfio/sysfs.h"
#include "vmm/vfio/vfio.h"

#define HELP_COLUMN 26
#define MAX_JOBS 4096

static int add_watch(void *field, const char *value, struct error *err)
{
	struct watch watch;

	return watch_parse(value, &watch, err) ?: option_add_string(field, value, err);
}

static int set_heap(void *field, const char *value, struct error *err)
{
	return heap_scope_parse(value, field, err);
}

static int set_mode(void *field, const char *value, struct error *err)
{
	const struct mode *mode = mode_find(value);
	struct text names = { 0 };

	if (mode) {
		*(const struct mode **)field = mode;
		return 0;
	}
	mode_list_names(&names, NULL);
	error_format(err, "give %s", text_str(&names));
	text_free(&names);
	return -EINVAL;
}

static int set_target(void *field, const char *value, struct error *err)
{
	return target_parse(value, field, err);
}

static int set_instrument(void *field, const char *value, struct error *err)
{
	return instrument_parse(value, field, err);
}

static int add_variable(void *field, const char *value, struct error *err)
{
	return build_check_variable(value, err) ?: option_add_string(field, value, err);
}

static int add_vfio(void *field, const char *value, struct error *err)
{
	const struct string_list *addresses = field;
	char address[PCI_ADDRESS_SIZE];
	int ret = pci_address_parse(value, address, err);

	if (ret)
		return ret;
	if (string_list_has(addresses, address))
		return fail(err, -EEXIST, "it is given twice");
	if (addresses->count == VFIO_MAX_DEVICES)
		return fail(err, -E2BIG, "a guest takes at most %d", VFIO_MAX_DEVICES);
	return option_add_string(field, address, err);
}

static int set_jobs(void *field, const char *value, struct error *err)
{
	return parse_number(value, 1, MAX_JOBS, field, err);
}

static int set_warnings(void *field, const char *value, struct error *err)
{
	bool *are_errors = field;

	*are_errors = !strcmp(value, "error");
	return *are_errors || !strcmp(value, "show") ? 0 : fail(err, -EINVAL, "give show or error");
}

static int set_fail_alloc(void *field, const char *value, struct error *err)
{
	if (strcmp(value, FAIL_EACH) != 0 && !site_name_is_valid(value))
		return fail(
			err, -EINVAL,
			"give each, or a site as a report names it, such as demo:demo_probe+0x1c");
	return option_set_string(field, value, err);
}

static int set_gdb(void *field, const char *value, struct error *err)
{
	*(const char **)field = "";
	return value ? option_set_string(field, value, err) : 0;
}

static int set_cpus(void *field, const char *value, struct error *err)
{
	return parse_number(value, 1, MONITOR_MAX_CPUS, field, err);
}

static int set_status(void *field, const char *value, struct error *err)
{
	return parse_number(value, 0, 255, field, err);
}

static int set_seconds(void *field, const char *value, struct error *err)
{
	return parse_seconds(value, field, err);
}

static int set_time(void *field, const char *value, struct error *err)
{
	struct fuzz_time *time = field;

	time->is_limited = true;
	if (parse_seconds(value, &time->seconds, err))
		return fail(err, -EINVAL,
			    "give a time such as 90s, 10m or 2h, or 0 to run only the corpus");
	return 0;
}

static int set_reset(void *field, const char *value, struct error *err)
{
	bool *each = field;

	*each = !strcmp(value, "each");
	return *each || !strcmp(value, "auto") ? 0 : fail(err, -EINVAL, "give auto or each");
}

static int set_guests(void *field, const char *value, struct error *err)
{
	return parse_number(value, 1, FUZZ_MAX_GUESTS, field, err);
}

static int set_memory(void *field, const char *value, struct error *err)
{
	uint64_t bytes;
	int ret = parse_size(value, &bytes, err);

	if (ret)
		return ret;
	if (bytes < VM_MIN_MEMORY)
		return fail(err, -EINVAL, "a guest needs at least %juM",
			    (uintmax_t)(VM_MIN_MEMORY / MIB));
	*(uint64_t *)field = ALIGN_UP(bytes, 2 * MIB);
	return 0;
}

#define FIELD(name) offsetof(struct command_line, name)
#define MACHINE (FOR_RUN | FOR_EMULATE)
#define ANY (FOR_RUN | FOR_BUILD | FOR_DOCTOR | FOR_EMULATE)
/* FORWARDED is for what the hvsan in the emulated host needs, and spell_run() does not spell. */
#define FORWARDED true
#define LOCAL false
#define CHECK_OPTION(type, member, flag, name, value, set, help) \
	{ { name, value, set, FIELD(run.checks.member) }, FOR_RUN, FORWARDED, help },

/* clang-format off */
/* The help lists these, then one option for each result format, then later_options. */
static const struct cli_option first_options[] = {
	{ { "name", "NAME", option_set_string, FIELD(domain_name) }, FOR_DOMAIN, LOCAL,
	  "the domain's name" },
	{ { "initrd", "FILE", option_set_string, FIELD(run.initrd) }, FOR_DOMAIN, LOCAL,
	  "boot the guest's own system with it, not a command" },
	{ { "ioctl", "DEVICE", option_set_string, FIELD(fuzz.device) }, FOR_FUZZ, LOCAL,
	  "each input is a few calls on this device" },
	{ { "mount", "TYPE[,OPT...]", option_set_string, FIELD(fuzz.filesystem) }, FOR_FUZZ, LOCAL,
	  "each input is a disk image with this file system" },
	{ { "corpus", "DIR", option_set_string, FIELD(fuzz.corpus) }, FOR_FUZZ, LOCAL,
	  "the seeds, and where inputs and findings are kept\n"
	  "(default: hvsan-corpus)" },
	{ { "time", "TIME", set_time, FIELD(fuzz.time) }, FOR_FUZZ, LOCAL,
	  "such as 10m (default: until Ctrl-C); 0 runs only the\n"
	  "corpus, as a regression test" },
	{ { "replay", "FILE|DIR", option_set_string, FIELD(fuzz.replay) }, FOR_FUZZ, LOCAL,
	  "run only this input, or those of a finding's folder" },
	{ { "reset", "auto|each", set_reset, FIELD(fuzz.resets_each) }, FOR_FUZZ, LOCAL,
	  "restore the guest as often as speed allows (default),\n"
	  "or before every input" },
	{ { "guests", "N", set_guests, FIELD(fuzz.guests) }, FOR_FUZZ | FOR_SYZKALLER, LOCAL,
	  "run so many, which share the corpus (default: 1)" },
	{ { "print-config", NULL, option_set_flag, FIELD(prints_config) }, FOR_SYZKALLER, LOCAL,
	  "print a configuration for syz-manager, with the other\n"
	  "options in it" },
	{ { "kernel", "PATH|RELEASE", option_set_string, FIELD(run.kernel) }, ANY, LOCAL,
	  "a bzImage, Image or vmlinux, or an installed release\n"
	  "or series such as 6.12 (default: the running kernel if\n"
	  "it has image and headers, else the newest that has)" },
	{ { "system", "DIR", option_set_string, FIELD(run.system) }, ANY & ~FOR_EMULATE, LOCAL,
	  "take kernels, modules, headers and the compiler from\n"
	  "another distribution's root folder" },
	{ { "module", "FILE|NAME|DIR", option_add_string, FIELD(run.modules) }, FOR_RUN, LOCAL,
	  "load it and what it depends on; a folder is built\n"
	  "first; parameters follow in the same argument" },
	{ { "instrument", "[=inline]", set_instrument, FIELD(run.build.checks) },
	  FOR_RUN | FOR_BUILD, LOCAL,
	  "build folders with the compiler's checks, to find\n"
	  "stack and global bugs too: outline (default) or inline" },
	{ { "make", "VAR=VALUE", add_variable, FIELD(run.build.variables) },
	  FOR_RUN | FOR_BUILD, LOCAL,
	  "a variable for make, in those builds" },
	{ { "jobs", "N", set_jobs, FIELD(run.build.jobs) }, FOR_RUN | FOR_BUILD, LOCAL,
	  "or -j N: their parallel jobs (default: as MAKEFLAGS\n"
	  "says, or one for each CPU)" },
	{ { "watch", "WHAT", add_watch, FIELD(run.watches) }, FOR_RUN, LOCAL,
	  "whose memory is checked to the byte: module:GLOB,\n"
	  "cache:GLOB, function:GLOB or all (default: each\n"
	  "--module, or all if there is none); code:GLOB only\n"
	  "patches a module, as each --module is anyway, and\n"
	  "helper:GLOB does so with no coverage; function: and\n"
	  "all patch the kernel's own code too" },
	CHECK_OPTIONS(CHECK_OPTION)
	{ { "add", "PATH", option_add_string, FIELD(run.added) }, FOR_RUN, LOCAL,
	  "copy a file or folder into the working directory" },
	{ { "append", "ARGS", option_add_words, FIELD(run.append) }, MACHINE, LOCAL,
	  "kernel arguments, such as kasan_multi_shot" },
	{ { "arch", "ARCH", set_target, FIELD(run.target) }, ANY, LOCAL,
	  "x86_64 or arm64 (default: this machine's)" },
	{ { "cpus", "N", set_cpus, FIELD(run.cpus) }, MACHINE, LOCAL,
	  "1 to 8 (default: 1)" },
	{ { "memory", "SIZE", set_memory, FIELD(run.memory) }, MACHINE | FOR_DOCTOR, LOCAL,
	  "such as 512M or 2G (default: 1G; emulate: 2G)" },
	{ { "root", "DIR", option_set_string, FIELD(run.root) }, FOR_RUN, LOCAL,
	  "the guest's root, under a throw-away writable layer;\n"
	  "/ is the host's (default: BusyBox)" },
	{ { "share", "DIR", option_add_string, FIELD(run.shares) }, FOR_RUN, LOCAL,
	  "a writable folder, at the same path" },
	{ { "disk", "FILE", option_add_string, FIELD(run.disks) }, FOR_RUN, LOCAL,
	  "a raw image, as /dev/vda and up" },
	{ { "net", NULL, option_set_flag, FIELD(run.net) }, FOR_RUN, LOCAL,
	  "user-mode networking; the host is 10.0.2.2" },
	{ { "vfio", "ADDRESS", add_vfio, FIELD(run.vfio) }, FOR_RUN | FOR_DOCTOR, LOCAL,
	  "pass through a PCI device that is bound to vfio-pci" },
	{ { "device", "MODEL[,OPT...]", option_add_string, FIELD(run.devices) }, MACHINE, LOCAL,
	  "one of QEMU's PCI or USB models, in the emulated host:\n"
	  "e1000e, nvme,file=IMAGE, usb-storage,file=IMAGE" },
	{ { "console", "FILE", option_set_string, FIELD(run.console) }, MACHINE, LOCAL,
	  "write the kernel's console there" },
};

static const struct cli_option later_options[] = {
	{ { "suppressions", "FILE", option_add_string, FIELD(run.suppressions) }, FOR_RUN, LOCAL,
	  "known bugs, to be counted but not reported" },
	{ { "timeout", "SECONDS", set_seconds, FIELD(run.timeout) }, MACHINE, FORWARDED,
	  "stop the guest after this long" },
	{ { "stall-timeout", "SECONDS", set_seconds, FIELD(run.stall_timeout) }, FOR_RUN, FORWARDED,
	  "give up a guest that makes no progress for this long\n"
	  "before the command starts (default: 120)" },
	{ { "gdb", "[=SOCKET]", set_gdb, FIELD(run.gdb) }, FOR_RUN, LOCAL,
	  "halt at a report, an oops or the timeout, and start\n"
	  "gdb; or wait for one on a Unix socket" },
	{ { "core", "FILE", option_set_string, FIELD(run.core) }, FOR_RUN, LOCAL,
	  "at that moment, dump the guest for drgn or crash" },
	{ { "error-exitcode", "N", set_status, FIELD(run.error_exitcode) }, FOR_RUN, FORWARDED,
	  "the exit status after a report (default: 99)" },
	{ { "no-seccomp", NULL, option_set_flag, FIELD(run.no_seccomp) }, FOR_RUN, FORWARDED,
	  "do not filter hvsan's own system calls" },
	{ { "help", NULL, option_set_flag, FIELD(help) }, ANY, LOCAL, NULL },
	/* --initrd, as spell_run() passes it on: a user can give it only to hvsan domain. */
	{ { "managed-initrd", "FILE", option_set_string, FIELD(run.initrd) },
	  FOR_RUN, LOCAL, NULL },
};
/* clang-format on */

/* The options of the protocols between two hvsans, which no help lists. */
static const struct {
	const struct option_spec *specs;
	size_t base; /* the offset of the protocol's struct */
} protocols[] = {
	{ handover_options, FIELD(handover) },
	{ managed_options, FIELD(managed) },
};

static struct cli_option format_option(enum format_id id)
{
	const struct result_format *format = result_formats[id];
	size_t field = FIELD(run.results) + id * sizeof(const char *);

	return (struct cli_option){
		{ format->name, "FILE", option_set_string, field }, FOR_RUN, LOCAL, format->help
	};
}

static bool protocol_option_at(size_t index, struct cli_option *option)
{
	for (size_t i = 0; i < ARRAY_SIZE(protocols); i++) {
		for (const struct option_spec *spec = protocols[i].specs; spec->name; spec++) {
			if (index--)
				continue;
			*option = (struct cli_option){ .spec = *spec, .scope = FOR_RUN };
			option->spec.field += protocols[i].base;
			return true;
		}
	}
	return false;
}

bool option_at(size_t index, struct cli_option *option)
{
	const size_t formats = ARRAY_SIZE(first_options), later = formats + NR_FORMATS;
	const size_t hidden = later + ARRAY_SIZE(later_options);

	if (index >= hidden)
		return protocol_option_at(index - hidden, option);
	if (index >= later)
		*option = later_options[index - later];
	else if (index >= formats)
		*option = format_option(index - formats);
	else
		*option = first_options[index];
	return true;
}

static void describe(struct text *out, const struct cli_option *option)
{
	const struct option_spec *spec = &option->spec;
	struct string_list lines = { 0 };
	size_t start = out->len;

	text_printf(out, "  --%s%s%s", spec->name, has_optional_value(spec) ? "" : " ",
		    spec->value ?: "");
	string_list_split(&lines, option->help, "\n");
	for (size_t i = 0; i < lines.count; i++) {
		text_printf(out, "%*s%s\n", (int)(HELP_COLUMN - (out->len - start)), "",
			    lines.items[i]);
		start = out->len;
	}
	string_list_free(&lines);
}

void options_describe(struct text *out, enum option_scope scope)
{
	struct cli_option option;

	for (size_t i = 0; option_at(i, &option); i++)
		if (option.help && (option.scope & scope))
			describe(out, &option);
}
