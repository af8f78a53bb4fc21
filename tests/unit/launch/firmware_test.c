// SPDX-License-Identifier: MIT
#include <criterion/criterion.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "launch/modules/firmware.h"

static char top[] = "/tmp/hvsan-firmware[.XXXXXX";
static struct text archive;

static void set_up(void)
{
	cr_assert(mkdtemp(top));
}

static void tear_down(void)
{
	remove_tree(top);
	text_free(&archive);
}

TestSuite(firmware, .init = set_up, .fini = tear_down);

static void put(const char *name, const char *contents)
{
	char path[PATH_MAX];

	cr_assert_eq(make_folders(path_to_parent(path_printf(path, "%s/%s", top, name)), 0755), 0);
	cr_assert_eq(write_file(path_printf(path, "%s/%s", top, name), contents, strlen(contents)),
		     0);
}

/* For a module in module/ that names @names, of a kernel in system/. */
static void pack(const char *names, bool has_root, uint64_t room)
{
	struct kernel kernel = { .release = "1.0" };
	struct module module = { 0 };
	const struct module_set modules = { .kernel = &kernel, .load_order = &module };
	char root[PATH_MAX];
	struct error err;
	struct cpio cpio;
	int fd;

	path_printf(kernel.system.root, "%s/system", top);
	path_printf(module.file.path, "%s/module/a.ko", top);
	string_list_split(&module.file.firmware, names, " ");
	cpio_start(&cpio, room);
	firmware_pack(&modules, has_root ? path_printf(root, "%s/root", top) : "", &cpio, "/fw");
	fd = cpio_finish(&cpio, &err);
	cr_assert_geq(fd, 0, "%s", err.text);
	cr_assert_eq(lseek(fd, 0, SEEK_SET), 0);
	cr_assert_eq(read_all(fd, &archive), 0);
	close(fd);
	string_list_free(&module.file.firmware);
}

static bool has(const char *string)
{
	return memmem(archive.data, archive.len, string, strlen(string));
}

Test(firmware, the_first_place_that_has_a_name_counts)
{
	put("module/firmware/lab/a", "BESIDE");
	put("system/lib/firmware/lab/a", "OLD");
	put("system/lib/firmware/updates/1.0/lab/b", "UPDATE");
	put("system/lib/firmware/lab/b", "OLD");
	put("system/lib/firmware/lab/c", "PLAIN");
	put("system/lib/firmware/lab/unnamed", "OTHER");
	pack("lab/? lab/absent", false, MIB);
	cr_assert(has("BESIDE") && has("UPDATE") && has("PLAIN") && has("fw/lab/c"));
	cr_assert(!has("OLD") && !has("OTHER"));
}

Test(firmware, what_the_root_has_is_left_to_it)
{
	put("root/lib/firmware/lab/a.xz", "ROOT");
	put("system/lib/firmware/lab/a", "OLD");
	put("system/lib/firmware/lab/b", "PLAIN");
	pack("lab/a lab/b", true, MIB);
	cr_assert(has("PLAIN") && !has("ROOT") && !has("OLD"));
}

Test(firmware, a_name_cannot_leave_the_folders)
{
	put("secret", "SECRET");
	put("module/b", "BESIDE");
	pack("../secret b", false, MIB);
	cr_assert(has("BESIDE") && !has("SECRET"));
}

Test(firmware, what_does_not_fit_is_left_out)
{
	put("module/a", "TOO LARGE FOR THE ROOM");
	put("module/b", "SMALL");
	pack("a b", false, 20);
	cr_assert(has("SMALL") && !has("LARGE"));
}

Test(firmware, the_systems_folder_is_shared_unless_the_root_has_one)
{
	char root[PATH_MAX], folder[PATH_MAX], wanted[PATH_MAX];
	struct kernel kernel = { 0 };

	path_printf(kernel.system.root, "%s/system", top);
	path_printf(root, "%s/root", top);
	put("system/lib/firmware/a.bin", "");
	cr_assert(firmware_to_share(&kernel, root, folder));
	cr_assert_str_eq(folder, path_printf(wanted, "%s/system/lib/firmware", top));
	put("root/lib/firmware/b.bin", "");
	cr_assert_not(firmware_to_share(&kernel, root, folder));
}
