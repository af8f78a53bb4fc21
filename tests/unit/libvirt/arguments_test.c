// SPDX-License-Identifier: MIT
#include "tests/unit/report/sample.h"
#include "libvirt/arguments/arguments.h"

#define BASE "-chardev socket,id=m,fd=25 -mon chardev=m,mode=control -kernel /k "
#define FILE_NODE "-blockdev {\"driver\":\"file\",\"filename\":\"/d\",\"node-name\":\"s\"} "

static struct string_list words;
static struct domain domain;
static struct error err;

static void release(void)
{
	domain_free(&domain);
	string_list_free(&words);
}

static int parse(const char *line)
{
	string_list_split(&words, line, " ");
	return arguments_parse(&domain, string_list_items(&words), &err);
}

Test(qemu_arguments, describe_a_run, .fini = release)
{
	cr_assert_eq(
		parse(BASE FILE_NODE
		      "-machine pc-i440fx-7.2,usb=off -m size=524288k -smp 2,sockets=2 -append a,,b "
		      "-blockdev {\"driver\":\"raw\",\"file\":\"s\",\"node-name\":\"f\",\"read-only\":true} "
		      "-device {\"driver\":\"virtio-blk-pci\",\"drive\":\"f\",\"bootindex\":1} "
		      "-chardev pty,id=a,,b -device isa-serial,chardev=a,,b,index=0 "
		      "--watch module:x --sarif out --mode=exact --command=sh --command-encoded=a%0Ab%25%z -msg x"),
		0, "%s", err.text);
	cr_assert(domain.run.cpus == 2 && domain.run.memory == 512 * MIB &&
		  domain.qmp_listener == 25);
	cr_assert_str_eq(text_str(&domain.run.append), "a,,b");
	cr_assert_str_eq(domain.run.disks.items[0], "/d");
	cr_assert_str_eq(domain.managed.read_only.items[0], "/d");
	cr_assert_str_eq(domain.run.forwarded.items[0], "--watch=module:x");
	cr_assert_str_eq(domain.run.results[FORMAT_SARIF], "out");
	cr_assert_str_eq(domain.serial.id, "a,b");
	cr_assert_eq(domain.run.command.count, 2);
	cr_assert_str_eq(domain.run.command.items[1], "a\nb%%z");
}

Test(qemu_arguments, the_watchdog_of_a_q35_is_left_out, .fini = release)
{
	cr_assert_eq(parse(BASE "-global ICH9-LPC.noreboot=off -watchdog-action reset"), 0, "%s",
		     err.text);
	cr_assert_eq(domain.notices.count, 1);
	assert_has(domain.notices.items[0], "watchdog is left out");
}

Test(qemu_arguments, a_hostdev_is_passed_through, .fini = release)
{
	cr_assert_eq(
		parse(BASE
		      "-device {\"driver\":\"vfio-pci\",\"host\":\"0000:03:00.1\",\"addr\":\"0x2\"}"),
		0, "%s", err.text);
	cr_assert_eq(domain.run.vfio.count, 1);
	cr_assert_str_eq(domain.run.vfio.items[0], "0000:03:00.1");
}

Test(qemu_arguments, what_is_not_supported_is_named)
{
	static const char *const cases[][2] = {
		{ BASE "-device e1000,id=net0", "e1000 (net0)" },
		{ BASE "-device virtio-blk-pci,drive=s,serial=x", "serial=x" },
		{ BASE "-device virtio-blk-pci,drive=absent", "disk is missing" },
		{ BASE "-blockdev qcow2,node-name=f -device virtio-blk-pci,drive=f", "qcow2" },
		{ BASE "-netdev tap,id=n -device virtio-net-pci,netdev=n", "tap" },
		{ BASE "-netdev user,id=n,net=10.1.0.0/16 -device virtio-net-pci,netdev=n",
		  "net=10" },
		{ BASE "-chardev socket,id=c -device isa-serial,chardev=c", "socket" },
		{ BASE "-chardev file,id=c,path=/dev/fdset/9 -device isa-serial,chardev=c",
		  "fdset/9" },
		{ BASE "-machine q35,pflash0=x", "pflash0" },
		{ BASE "-object iothread,id=i", "iothread" },
		{ BASE "-device vfio-pci,host=0000:03:00.1,romfile=/r", "romfile" },
		{ BASE "-device vfio-pci,sysfsdev=/sys/x", "sysfsdev" },
		{ BASE "-smp 9", "-smp" },
		{ BASE "-smp 1,maxcpus=4", "hotplug" },
		{ BASE "-vnc :0", "-vnc :0" },
		{ BASE "-device {\"driver\":", "cannot read -device" },
		{ BASE "-device", "needs a value" },
		{ BASE "--memory=1G", "--memory" },
		{ "-qmp unix:q -machine pc", "<kernel>" },
		{ "-machine none", "no QMP socket" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		cr_assert_lt(parse(cases[i][0]), 0, "%s", cases[i][0]);
		assert_has(err.text, cases[i][1]);
		release();
	}
}
