// SPDX-License-Identifier: MIT
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "guest-agent/init/init.h"

#define STRINGS_PER_RECORD 3

static char *take_string(char **cursor)
{
	char *string = *cursor;

	*cursor += strlen(string) + 1;
	return string;
}

static int parse(struct plan *plan, char *bytes, size_t size, struct error *err)
{
	size_t strings = 0;

	for (size_t i = 0; i < size; i++)
		strings += !bytes[i];
	if (!strings || strings % STRINGS_PER_RECORD || bytes[size - 1])
		return fail(err, -EINVAL, PLAN_FILE " is damaged");
	plan->nr_records = strings / STRINGS_PER_RECORD;
	plan->records = calloc(plan->nr_records, sizeof(*plan->records));
	if (!plan->records)
		return fail_errno(err, "cannot read " PLAN_FILE);
	for (size_t i = 0; i < plan->nr_records; i++) {
		plan->records[i].keyword = take_string(&bytes);
		plan->records[i].first = take_string(&bytes);
		plan->records[i].second = take_string(&bytes);
	}
	return 0;
}

int plan_read(struct plan *plan, struct error *err)
{
	int fd = open(PLAN_FILE, O_RDONLY | O_CLOEXEC);
	struct stat status;
	char *bytes;

	plan->initramfs = open("/", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (fd < 0 || plan->initramfs < 0 || fstat(fd, &status))
		return fail_errno(err, "cannot open " PLAN_FILE " (is --memory too small?)");
	bytes = mmap(NULL, status.st_size, PROT_READ | PROT_WRITE, MAP_PRIVATE, fd, 0);
	if (bytes == MAP_FAILED)
		return fail_errno(err, "cannot read " PLAN_FILE);
	close(fd);
	return parse(plan, bytes, status.st_size, err);
}

const struct record *plan_next(const struct plan *plan, const char *keyword,
			       const struct record *previous)
{
	for (const struct record *record = previous ? previous + 1 : plan->records;
	     record < plan->records + plan->nr_records; record++)
		if (!strcmp(record->keyword, keyword))
			return record;
	return NULL;
}
