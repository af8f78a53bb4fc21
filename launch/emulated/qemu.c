// SPDX-License-Identifier: MIT
#include "launch/emulated/qemu.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include "launch/emulated/model.h"
#include "launch/host/process.h"
#include "launch/host/resources.h"
#include "launch/kernel/needs.h"
#include "launch/kernel/unpack.h"

/*
 * Kernel arguments that leave all CPUs but the first for init to start. Without the last two, each
 * would spend a second on timing its delay loop, and the last one up would patch the kernel.
 */
#define LATE_CPUS "maxcpus=1 lpj=4000000 no_ipi_broadcast=1"

/* Before it, a CMPXCHG16B just after an exit can corrupt RFLAGS. */
#define FIRST_WITH_CMPXCHG16B 8

/* The descriptors that QEMU inherits. */
struct inheritance {
	int fds[LINK_MAX_STREAMS + 6];
	size_t count;
};

int qemu_find(const struct target *target, char path[PATH_MAX], struct error *err)
{
	const struct host_model *model = host_model(target);

	if (is_foreign(target) && !find_resource(target, RESOURCE_QEMU, path, err) &&
	    is_file(path_printf(path, "%s/%s", path, model->qemu)))
		return 0;
	if (find_program(model->qemu, path))
		return 0;
	return fail(err, -ENOENT, "the emulated host needs %s; install it%s", model->qemu,
		    how_to_install(NULL, model->qemu_package, path));
}

bool qemu_hides_cmpxchg16b(const struct target *target, const char *program)
{
	static const char key[] = "version ";
	const struct process_spec spec = { .argv = (const char *[]){ program, "-version", NULL } };
	struct text banner = { 0 };
	struct error ignored;
	const char *version;
	bool hides;

	if (!host_model(target)->old_cpu_arguments)
		return false;
	process_run(&spec, &banner, &ignored);
	version = strstr(text_str(&banner), key);
	hides = !version || strtoul(version + strlen(key), NULL, 10) < FIRST_WITH_CMPXCHG16B;
	text_free(&banner);
	return hides;
}

static unsigned int usable_cpus(unsigned int wanted)
{
	cpu_set_t cpus;

	return sched_getaffinity(0, sizeof(cpus), &cpus) ? 1 : min_u64(wanted, CPU_COUNT(&cpus));
}

static bool has_spare_cpu(const struct emulated_job *job)
{
	return host_model(job->kernel->target)->spare_cpu && usable_cpus(job->cpus) > 1;
}

unsigned int qemu_late_cpus(const struct emulated_job *job)
{
	return has_spare_cpu(job) ? usable_cpus(job->cpus) : 0;
}

static const struct host_board *board_of(const struct emulated_job *job)
{
	const struct host_model *model = host_model(job->kernel->target);

	return job->devices->addresses.count ? &model->with_iommu : &model->plain;
}

static void add_machine(struct string_list *argv, const struct emulated_job *job,
			uint64_t parcel_size)
{
	const struct host_model *model = host_model(job->kernel->target);

	string_list_split(argv, QEMU_BARE, " ");
	string_list_split(argv, board_of(job)->machine, " ");
	if (job->tags && model->tags)
		string_list_split(argv, model->tags, " ");
	string_list_add(argv, "-smp");
	string_list_printf(argv, "%u", usable_cpus(job->cpus) + has_spare_cpu(job));
	/* Its files may take only half of the memory. Few sizes make for few saved hosts. */
	string_list_add(argv, "-m");
	string_list_printf(argv, "%juM",
			   (uintmax_t)((ALIGN_UP(job->memory, 2 * MIB) +
					ALIGN_UP(2 * parcel_size, 128 * MIB)) /
				       MIB));
}

static int add_boot(struct string_list *argv, const struct emulated_job *job, const char *program,
		    struct error *err)
{
	const struct host_model *model = host_model(job->kernel->target);
	const char *cpu_arguments = qemu_hides_cmpxchg16b(job->kernel->target, program)
					    ? model->old_cpu_arguments
					    : model->cpu_arguments;
	char image[PATH_MAX];

	path_printf(image, "%s", job->kernel->image);
	/* Entering the unpacked kernel saves decompressing it on an emulated CPU. */
	if (kernel_has_option(job->kernel, model->unpacked_option)) {
		int ret = kernel_unpack(job->kernel, image, err);

		/* That fails for a kernel whose symbols hvsan cannot read, which a host may be. */
		if (ret == -ENOEXEC)
			path_printf(image, "%s", job->kernel->image);
		else if (ret)
			return ret;
		else
			path_printf(image, "%s/%s", image, model->unpacked);
	}
	string_list_extend(argv, (const char *[]){ "-kernel", image, "-append", NULL });
	string_list_printf(argv, "%s %s %s %s", board_of(job)->kernel_arguments,
			   cpu_arguments ?: "", has_spare_cpu(job) ? LATE_CPUS : "",
			   job->append ?: "");
	return 0;
}

static void connect_port(struct string_list *argv, struct inheritance *inherited,
			 unsigned int number, int socket)
{
	inherited->fds[inherited->count++] = socket;
	string_list_add(argv, "-chardev");
	string_list_printf(argv, "socket,id=port%u,fd=%d", number, socket);
	string_list_add(argv, "-device");
	string_list_printf(argv, "virtserialport,chardev=port%u,nr=%u", number, number);
}

static int add_port(struct string_list *argv, struct inheritance *inherited, unsigned int number,
		    int *port, struct error *err)
{
	int ends[2];

	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends))
		return fail_errno(err, "cannot make a socket for the emulated host");
	*port = ends[0];
	connect_port(argv, inherited, number, ends[1]);
	return 0;
}

/* Every host has all ports, whatever its job uses. */
static int add_ports(struct string_list *argv, struct inheritance *inherited, struct qemu *qemu,
		     const struct qemu_spec *spec, struct error *err)
{
	int ret = add_port(argv, inherited, LINK_CONTROL_PORT, &qemu->control_port, err);

	for (unsigned int i = 0; !ret && i < LINK_MAX_STREAMS; i++)
		ret = add_port(argv, inherited, LINK_FIRST_STREAM_PORT + i, &qemu->stream_ports[i],
			       err);
	if (spec->job->socket && !spec->saving)
		connect_port(argv, inherited, LINK_SOCKET_PORT,
			     fcntl(spec->job->socket, F_DUPFD_CLOEXEC, 0));
	else if (!ret)
		ret = add_port(argv, inherited, LINK_SOCKET_PORT, &qemu->unused_port, err);
	return ret;
}

/* The serial device comes first: init counts on its being virtio0. */
static void add_devices(struct string_list *argv, const struct emulated_job *job)
{
	static const char *const tags[] = { LINK_TAG_CACHED, LINK_TAG_LIVE };

	string_list_add(argv, "-device");
	string_list_printf(argv, "virtio-serial-pci,max_ports=%u",
			   LINK_FIRST_STREAM_PORT + LINK_MAX_STREAMS);
	for (size_t i = 0; i < ARRAY_SIZE(tags); i++) {
		string_list_add(argv, "-virtfs");
		string_list_printf(argv,
				   "local,path=/,mount_tag=%s,security_model=none,multidevs=remap",
				   tags[i]);
	}
	if (job->net)
		string_list_split(
			argv,
			"-netdev user,id=net -device virtio-net-pci,netdev=net,romfile=", " ");
	string_list_extend(argv, string_list_items(&job->devices->arguments));
}

int qemu_describe(const struct qemu_spec *spec, struct string_list *argv, struct error *err)
{
	char program[PATH_MAX];
	int ret = qemu_find(spec->job->kernel->target, program, err);

	if (ret)
		return ret;
	string_list_add(argv, program);
	add_machine(argv, spec->job, spec->parcel_size);
	add_devices(argv, spec->job);
	return add_boot(argv, spec->job, program, err);
}

static int add_saving(struct string_list *argv, struct inheritance *inherited, struct qemu *qemu,
		      const struct qemu_spec *spec, struct error *err)
{
	int ends[2];

	if (spec->saved) {
		ends[1] = open(spec->saved, O_RDONLY | O_CLOEXEC);
		if (ends[1] < 0)
			return fail_errno(err, "cannot read %s", spec->saved);
		string_list_add(argv, "-incoming");
		string_list_printf(argv, "fd:%d", ends[1]);
	} else if (spec->saving) {
		if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends))
			return fail_errno(err, "cannot make a socket for the emulated host");
		qemu->monitor = ends[0];
		string_list_split(argv, "-mon monitor -chardev", " ");
		string_list_printf(argv, "socket,id=monitor,fd=%d", ends[1]);
	} else {
		return 0;
	}
	inherited->fds[inherited->count++] = ends[1];
	return 0;
}

static int spawn(struct qemu *qemu, const struct qemu_spec *spec, struct error *err)
{
	struct inheritance inherited = { { spec->initramfs_fd, qemu->log_fd }, 2 };
	struct string_list argv = { 0 };
	char variable[PATH_MAX];
	int ret = qemu_describe(spec, &argv, err) ?: add_ports(&argv, &inherited, qemu, spec, err);

	ret = ret ?: add_saving(&argv, &inherited, qemu, spec, err);
	string_list_add(&argv, "-initrd");
	string_list_printf(&argv, "/proc/self/fd/%d", spec->initramfs_fd);
	string_list_split(&argv, "-serial chardev:log -chardev", " ");
	string_list_printf(&argv, "file,id=log,append=on,path=/proc/self/fd/%d", qemu->log_fd);
	path_printf(variable, "HVSAN_SAVED_HOST=%s", spec->saving ?: "");
	if (!ret && argv.failed)
		ret = fail(err, -ENOMEM, "out of memory");
	if (!ret) {
		struct process_spec process = {
			.argv = string_list_items(&argv),
			.env = (const char *[]){ variable, NULL },
			.kept_fds = inherited.fds,
			.nr_kept_fds = inherited.count,
			.death_signal = SIGKILL,
		};

		ret = process_start(&qemu->pid, &process, qemu->log_fd, err);
	}
	while (inherited.count > 2)
		close(inherited.fds[--inherited.count]);
	string_list_free(&argv);
	return ret;
}

int qemu_start(struct qemu *qemu, const struct qemu_spec *spec, struct error *err)
{
	int ret;

	*qemu = (struct qemu){ .control_port = -1, .unused_port = -1, .monitor = -1 };
	for (unsigned int i = 0; i < LINK_MAX_STREAMS; i++)
		qemu->stream_ports[i] = -1;
	qemu->log_fd = memfd_create("emulated-host-log", MFD_CLOEXEC);
	if (qemu->log_fd < 0 || fcntl(qemu->log_fd, F_SETFL, O_APPEND))
		ret = fail_errno(err, "cannot make the emulated host's log");
	else
		ret = spawn(qemu, spec, err);
	if (ret)
		qemu_close(qemu);
	return ret;
}

void qemu_kill(struct qemu *qemu)
{
	if (qemu->pid > 0)
		process_end(qemu->pid, SIGKILL);
	qemu->pid = 0;
}

void qemu_read_log(const struct qemu *qemu, struct text *log)
{
	if (!lseek(qemu->log_fd, 0, SEEK_SET))
		read_all(qemu->log_fd, log);
}

void qemu_close(struct qemu *qemu)
{
	close_fd(&qemu->log_fd);
	close_fd(&qemu->control_port);
	close_fd(&qemu->unused_port);
	close_fd(&qemu->monitor);
	for (unsigned int i = 0; i < LINK_MAX_STREAMS; i++)
		close_fd(&qemu->stream_ports[i]);
}
