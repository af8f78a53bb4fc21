// SPDX-License-Identifier: MIT
/* Which files pass for a kernel, and what is said of those that do not. */
#include <elf.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/unit/symbols/fixture.h"

static const char *const filters[] = { "gzip", "bzip2", "lzma", "xz", "lz4", "zstd" };

static void expect_refusal(const char *path, const char *cause)
{
	char dir[PATH_MAX];
	struct error err;

	cr_assert_lt(kernel_image_unpack(path, scratch_folder(dir), &err), 0, "%s", cause);
	cr_expect(strstr(err.text, cause) && strstr(err.text, path), "%s: %s", cause, err.text);
	remove_tree(dir);
}

static void expect_bytes_refused(const void *bytes, size_t size, const char *cause)
{
	char dir[PATH_MAX], path[PATH_MAX];

	cr_assert_eq(write_file(path_printf(path, "%s/kernel", scratch_folder(dir)), bytes, size),
		     0);
	expect_refusal(path, cause);
	remove_tree(dir);
}

static struct text contents(const char *path)
{
	struct text text = { 0 };

	cr_assert_eq(read_file(path, &text), 0, "cannot read %s", path);
	return text;
}

TEST_KERNELS(image, knows_its_release)
{
	const char *expected = path_name(f->path) + strlen("vmlinuz-");
	char release[128];
	struct error err;

	cr_assert_eq(kernel_image_release(f->path, release, sizeof(release), &err), 0);
	cr_expect_str_eq(release, expected);
	cr_expect_str_eq(f->image.release, expected);
}

Test(image, takes_every_compression)
{
	struct text plain = contents(TINY_KERNEL);

	for (size_t i = 0; i < ARRAY_SIZE(filters); i++) {
		char dir[PATH_MAX], path[PATH_MAX], release[128];
		struct kernel_image image;
		struct error err;
		struct text packed;

		path_printf(path, "%s/packed", scratch_folder(dir));
		write_compressed(path, filters[i],
				 (struct span){ (uint8_t *)plain.data, plain.len });
		cr_assert(!kernel_image_release(path, release, sizeof(release), &err) &&
				  !kernel_image_unpack(path, dir, &err) &&
				  !kernel_image_open(&image, dir, &err),
			  "%s: %s", filters[i], err.text);
		cr_expect_str_eq(release, "6.99.0-tiny");
		cr_expect(image.size == plain.len && !memcmp(image.elf, plain.data, plain.len));
		kernel_image_close(&image);

		packed = contents(path);
		expect_bytes_refused(packed.data, packed.len / 2, "truncated");
		packed.data[packed.len / 2] ^= 0x10;
		if (strcmp(filters[i], "lzma") != 0 && strcmp(filters[i], "zstd") != 0)
			expect_bytes_refused(packed.data, packed.len, "damaged");
		text_free(&packed);
	}
	text_free(&plain);
}

Test(image, refuses_a_damaged_bzimage)
{
	char path[PATH_MAX];
	struct text image = contents(find_file(path, "/boot/vmlinuz-6.1.*"));

	expect_bytes_refused(image.data, image.len / 2, "truncated bzImage");
	expect_bytes_refused(image.data, 0x210, "truncated bzImage");
	memset(image.data + 256 * KIB, 0x55, KIB);
	expect_bytes_refused(image.data, image.len, "damaged");
	text_free(&image);
}

Test(image, refuses_what_is_no_kernel)
{
	char dir[PATH_MAX], fifo[PATH_MAX], arm64[64] = "MZ";

	expect_refusal("/no/such/kernel", "No such file");
	expect_refusal(scratch_folder(dir), "not a regular file");
	cr_assert_eq(mkfifo(path_printf(fifo, "%s/fifo", dir), 0600), 0);
	expect_refusal(fifo, "not a regular file");
	expect_refusal("/bin/true", "a program, not a Linux kernel");
	expect_refusal(TINY_DRIVER, "a module");
	expect_bytes_refused("", 0, "empty");
	expect_bytes_refused("CONFIG_KASAN=n\n", 15, "no bzImage, Image or vmlinux");
	memcpy(arm64 + 0x38, "ARMd", sizeof("ARMd"));
	expect_bytes_refused(arm64, sizeof(arm64), "arm64 boot header is damaged");
}

Test(image, refuses_a_damaged_elf)
{
	struct text elf = contents(TINY_KERNEL);
	Elf64_Ehdr *header = (Elf64_Ehdr *)elf.data, good = *header;

	expect_bytes_refused(elf.data, elf.len - 1, "truncated");
	expect_bytes_refused(elf.data, 20, "truncated");
	header->e_machine = EM_RISCV;
	expect_bytes_refused(elf.data, elf.len, "another architecture");
	*header = good;
	header->e_shoff = 5 * GIB;
	expect_bytes_refused(elf.data, elf.len, "larger than 2 GiB");
	*header = good;
	header->e_phoff = UINT64_MAX - 7;
	expect_bytes_refused(elf.data, elf.len, "headers are damaged");
	*header = good;
	header->e_shstrndx = 0;
	expect_bytes_refused(elf.data, elf.len, "CONFIG_KALLSYMS");
	text_free(&elf);
}

Test(image, stops_unpacking_a_bomb)
{
	struct text elf = contents(TINY_KERNEL);
	char dir[PATH_MAX], path[PATH_MAX];
	uint8_t *bomb = calloc(1, 80 * MIB);

	memcpy(bomb, elf.data, elf.len);
	write_compressed(path_printf(path, "%s/bomb", scratch_folder(dir)), "zstd",
			 (struct span){ bomb, 80 * MIB });
	expect_refusal(path, "far larger than its header says");
	free(bomb);
	text_free(&elf);
}

Test(image, notices_a_damaged_cache)
{
	char dir[PATH_MAX], index[PATH_MAX];
	struct kernel_image image;
	struct error err;

	cr_assert_eq(kernel_image_unpack(TINY_KERNEL, scratch_folder(dir), &err), 0);
	cr_assert_eq(truncate(path_printf(index, "%s/index", dir), 300), 0);
	cr_assert_eq(kernel_image_open(&image, dir, &err), -EINVAL);
	cr_expect(strstr(err.text, "damaged"));
}
