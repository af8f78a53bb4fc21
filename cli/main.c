// SPDX-License-Identifier: MIT
/* hvsan's entry point: the table of subcommands, and their help. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "cli/commands.h"
#include "cli/options.h"
#include "config.h"
#include "launch/exit_status.h"
#include "launch/user/messages.h"
#include "launch/user/stop.h"
#include "libvirt/libvirt.h"
#include "syzkaller/config.h"
#include "util/file.h"

static const char run_notes[] =
	"--module, --watch, --add, --append, --share, --disk and --suppressions repeat.\n"
	"\n"
	"Exit status:\n"
	"  99   at least one report, whatever else happened (see --error-exitcode)\n"
	"  98   the guest kernel oopsed or panicked, with no report\n"
	"  124  timeout\n"
	"  125  hvsan could not do the job\n"
	"  otherwise the command's own (127 if it was not found)\n"
	"\n"
	"Examples:\n"
	"  hvsan run --module ./my_driver.ko --add test.sh -- ./test.sh\n"
	"  hvsan run --kernel 6.12 --module './driver debug=1' --append kasan_multi_shot\n"
	"  hvsan run --root / --module ./driver --junit results.xml -- make check\n"
	"  hvsan run --module ext4 --disk fs.img -- mount /dev/vda /mnt\n";

static const char fuzz_notes[] =
	"Without --ioctl or --mount, COMMAND gets each input on stdin, and in the file that @@\n"
	"stands for. With one, it runs once beforehand. --timeout is the limit for one input\n"
	"(default: 10), and --gdb and --core go with --replay. The status is 99 after a finding.\n"
	"\n"
	"Examples:\n"
	"  hvsan fuzz --module ./driver --ioctl /dev/acme --corpus corpus --time 10m\n"
	"  hvsan fuzz --module minix --mount minix --corpus images\n"
	"  hvsan fuzz --module ./driver --add harness --corpus corpus -- ./harness @@\n";

/* The first subcommand's options are in the general help too. */
static const struct subcommand {
	const char *name, *arguments, *purpose, *notes;
	enum option_scope scope;
	int (*run)(const struct command_line *line, struct error *err);
} subcommands[] = {
	{ "run", "[OPTIONS] [-- COMMAND...]",
	  "Boot a guest and run COMMAND in it, or an interactive shell.", run_notes, FOR_RUN,
	  command_run },
	{ "fuzz", "[OPTIONS] [-- COMMAND...]",
	  "Drive a driver to its bugs, with inputs that AFL++ makes.", fuzz_notes,
	  FOR_RUN | FOR_FUZZ, command_fuzz },
	{ "syzkaller", "[OPTIONS] [-- COMMAND...]",
	  "Be the machines of a syz-manager, which talks to it on stdin and stdout.",
	  "COMMAND runs once in each guest, before it is saved. --kcov is implied.\n\nExample:\n"
	  "  hvsan syzkaller --kernel 6.12 --guests 4 --print-config > hvsan.cfg\n"
	  "  syz-manager -config hvsan.cfg\n",
	  FOR_RUN | FOR_SYZKALLER, command_syzkaller },
	{ "build", "[OPTIONS] [DIR] [-- COMMAND...]",
	  "Build a Kbuild or DKMS folder for the guest, in place; or run COMMAND as its build.",
	  "Examples:\n  hvsan build --kernel 6.12 ./driver\n  hvsan build --instrument -- make modules\n",
	  FOR_BUILD, command_build },
	{ "domain", "--name NAME [OPTIONS] [-- COMMAND...]",
	  "Print a libvirt domain that does what hvsan run would.",
	  "Example:\n  hvsan domain --name test --module ./driver -- dmesg > test.xml\n  virsh define test.xml && virsh start --console test\n",
	  FOR_RUN | FOR_DOMAIN, command_domain },
	{ "doctor", "[--kernel K] [--arch A] [--vfio ADDRESS]",
	  "Say what this host can do, and the command that fixes each lack.",
	  "The exit status is 0 if hvsan run can work here, else 1.\n", FOR_DOCTOR,
	  command_doctor },
	{ "emulate", "[OPTIONS] -- COMMAND...",
	  "Run a host COMMAND in the emulated host, where /dev/kvm works.",
	  "Example:\n  hvsan emulate -- hvsan run -- uname -r\n", FOR_EMULATE, command_emulate },
};

static int print(struct text *text, struct error *err)
{
	bool failed = fputs(text_str(text), stdout) < 0 || fflush(stdout);

	text_free(text);
	return failed && errno != EPIPE ? fail_errno(err, "cannot write to stdout") : 0;
}

static void describe(struct text *out, const struct subcommand *command)
{
	text_printf(out, "  hvsan %s %s\n      %s\n", command->name, command->arguments,
		    command->purpose);
}

/* @command is NULL for the general help. */
static int print_help(const struct subcommand *command, struct error *err)
{
	struct text help = { 0 };

	if (command) {
		text_printf(&help, "Usage:\n");
		describe(&help, command);
	} else {
		text_printf(&help, "hvsan: KASAN for the kernel you already ship.\n\nUsage:\n");
		for (size_t i = 0; i < ARRAY_SIZE(subcommands); i++)
			describe(&help, &subcommands[i]);
		text_printf(&help, "  hvsan [SUBCOMMAND] --help\n  hvsan --version\n");
		command = &subcommands[0];
	}
	text_printf(&help, "\nOptions of %s:\n", command->name);
	options_describe(&help, command->scope);
	text_printf(&help, "\n%s", command->notes);
	return print(&help, err);
}

static int print_version(struct error *err)
{
	struct text version = { 0 };

	text_printf(&version, "hvsan %s\n", HVSAN_VERSION);
	return print(&version, err);
}

static int run_subcommand(const struct subcommand *command, const char *const *argv,
			  struct error *err)
{
	struct command_line line;
	int ret = command_line_parse(&line, command->scope, argv, err);

	if (!ret)
		ret = line.help ? print_help(command, err) : command->run(&line, err);
	command_line_free(&line);
	return ret;
}

static int dispatch(const char *const *argv, struct error *err)
{
	const char *name = argv[1];

	if (!name && !strcmp(path_name(argv[0]), SYZKALLER_PROGRAM))
		return command_syzkaller_by_name(err);
	if (!name)
		return fail(
			err, -EINVAL,
			"no subcommand; try: hvsan run --module my.ko -- COMMAND, or see hvsan --help");
	if (!strcmp(name, "--help") || !strcmp(name, "-h") || !strcmp(name, "help"))
		return print_help(NULL, err);
	if (is_libvirt_call(argv + 1))
		return libvirt_main(argv + 1, err);
	if (!strcmp(name, FUZZ_TARGET_COMMAND))
		return fuzz_target_main(argv + 2, err);
	if (!strcmp(name, "--version"))
		return print_version(err);
	for (size_t i = 0; i < ARRAY_SIZE(subcommands); i++)
		if (!strcmp(name, subcommands[i].name))
			return run_subcommand(&subcommands[i], argv + 2, err);
	return fail(err, -EINVAL,
		    "unknown %s %s; start with a subcommand such as run, or see hvsan --help",
		    name[0] == '-' ? "option" : "subcommand", name);
}

/* A file that we open must never take the place of a standard stream that was closed. */
static void fill_standard_streams(void)
{
	int fd;

	do
		fd = open("/dev/null", O_RDWR);
	while (fd >= 0 && fd <= STDERR_FILENO);
	if (fd >= 0)
		close(fd);
}

int main(int argc, char **argv)
{
	struct error err;
	int ret;

	fill_standard_streams();
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	signal(SIGCHLD, SIG_DFL);
	/* In the background, as under timeout(1), reading the terminal must fail, not stop us. */
	signal(SIGTTIN, SIG_IGN);

	ret = dispatch((const char *const *)argv, &err);
	progress_clear();
	if (ret >= 0)
		return ret;
	if (ret == -EINTR && stop_pending())
		return EXIT_SIGNAL(stop_pending());
	say("%s", err.text);
	return EXIT_TROUBLE;
}
