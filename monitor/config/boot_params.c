// SPDX-License-Identifier: MIT
#include "monitor/config/boot_params.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "util/text.h"

struct param {
	const char *name;
	/* @value is NULL if there is no '='. Returns whether it is acceptable. */
	bool (*parse)(void *field, const char *value);
	size_t offset;
	const char *advice;
};

static bool parse_flag(void *field, const char *value)
{
	*(bool *)field = true;
	/* The kernel ignores the value, so that "=0" would turn the flag on. */
	return !value || !strcmp(value, "1") || !strcmp(value, "on");
}

static bool parse_switch(void *field, const char *value)
{
	*(bool *)field = value && !strcmp(value, "on");
	return *(bool *)field || (value && !strcmp(value, "off"));
}

/* For a field that is an enum, whose values index @names. */
static bool parse_name(void *field, const char *value, const char *const *names, size_t count)
{
	for (size_t i = 0; value && i < count; i++) {
		if (names[i] && !strcmp(value, names[i])) {
			*(unsigned int *)field = i;
			return true;
		}
	}
	return false;
}

static bool parse_fault(void *field, const char *value)
{
	static const char *const names[] = {
		[KASAN_FAULT_REPORT] = "report",
		[KASAN_FAULT_PANIC] = "panic",
		[KASAN_FAULT_PANIC_ON_WRITE] = "panic_on_write",
	};

	return parse_name(field, value, names, ARRAY_SIZE(names));
}

static bool parse_mode(void *field, const char *value)
{
	static const char *const names[] = {
		[KASAN_MODE_SYNC] = "sync",
		[KASAN_MODE_ASYNC] = "async",
		[KASAN_MODE_ASYMM] = "asymm",
	};

	return parse_name(field, value, names, ARRAY_SIZE(names));
}

/* Decimal, octal or hexadecimal, as kstrtoul() with base 0. */
static bool parse_number(void *field, const char *value)
{
	unsigned long long number;
	char *end;

	if (!value || !isdigit((unsigned char)value[value[0] == '+']))
		return false;
	number = strtoull(value, &end, 0);
	*(uint32_t *)field = number;
	return !*end && number <= INT32_MAX;
}

static bool parse_count(void *field, const char *value)
{
	return parse_number(field, value) && *(uint32_t *)field;
}

static bool note_bare(void *field, const char *value)
{
	*(bool *)field = !value;
	return true;
}

#define FIELD(name) offsetof(struct kasan_params, name)

static const struct param known_params[] = {
	{ "kasan", parse_switch, FIELD(enabled), "use on or off" },
	{ "kasan_multi_shot", parse_flag, FIELD(multi_shot),
	  "it takes no value; leave it out to get the first report only" },
	{ "kasan.fault", parse_fault, FIELD(fault), "use report, panic or panic_on_write" },
	{ "kasan.mode", parse_mode, FIELD(mode), "use sync, async or asymm" },
	{ "kasan.stacktrace", parse_switch, FIELD(stacktrace), "use on or off" },
	{ "kasan.stack_ring_size", parse_count, FIELD(stack_ring_size),
	  "use a number from 1 to 2147483647" },
	{ "kasan.vmalloc", parse_switch, FIELD(vmalloc), "use on or off" },
	{ "kasan.page_alloc.sample", parse_count, FIELD(page_alloc_sample),
	  "use a number from 1 to 2147483647" },
	{ "kasan.page_alloc.sample.order", parse_number, FIELD(page_alloc_sample_order),
	  "use a number from 0 to 2147483647" },
	{ "panic_on_warn", note_bare, FIELD(bare_panic_on_warn), NULL },
};

static bool same_name(const char *given, const char *known)
{
	while (*known && (*given == '-' ? '_' : *given) == *known) {
		given++;
		known++;
	}
	return !*given && !*known;
}

static int refuse_name(const char *name, struct error *err)
{
	struct text names = { 0 };

	for (size_t i = 0; i < ARRAY_SIZE(known_params); i++)
		text_printf(&names, "%s%s", i ? ", " : "", known_params[i].name);
	error_format(err, "unknown kernel parameter %s: KASAN's are %s", name, text_str(&names));
	text_free(&names);
	return -EINVAL;
}

static int apply(struct kasan_params *params, const char *name, const char *value,
		 struct error *err)
{
	for (size_t i = 0; i < ARRAY_SIZE(known_params); i++) {
		const struct param *param = &known_params[i];

		if (!same_name(name, param->name))
			continue;
		if (param->parse((char *)params + param->offset, value))
			return 0;
		return fail(err, -EINVAL, "bad kernel parameter %s%s%s: %s", name, value ? "=" : "",
			    value ? value : "", param->advice);
	}
	/* kasan_test.x=1 is some module's parameter, but kasan_multishot is a slip. */
	if (!strncmp(name, "kasan.", strlen("kasan.")) ||
	    (!strncmp(name, "kasan", strlen("kasan")) && strstr(name, "multi")))
		return refuse_name(name, err);
	return 0;
}

/* Cut the next word out of *@cursor, without its quotes, inside which spaces do not end it. */
static char *next_word(char **cursor)
{
	char *from = *cursor, *word, *to;
	bool quoted = false;

	while (isspace((unsigned char)*from))
		from++;
	if (!*from)
		return NULL;
	for (word = to = from; *from && (quoted || !isspace((unsigned char)*from)); from++) {
		if (*from == '"')
			quoted = !quoted;
		else
			*to++ = *from;
	}
	*cursor = *from ? from + 1 : from;
	*to = '\0';
	return word;
}

int kasan_params_parse(struct kasan_params *params, const char *cmdline, struct error *err)
{
	char *copy = strdup(cmdline ? cmdline : ""), *cursor = copy, *word;
	int ret = 0;

	if (!copy)
		return fail_errno(err, "cannot read the kernel's command line");
	*params = (struct kasan_params){
		.enabled = true,
		.fault = KASAN_FAULT_REPORT,
		.stacktrace = true,
		.vmalloc = true,
		.page_alloc_sample = 1,
		.page_alloc_sample_order = 3,
	};
	/* What follows "--" is for init. */
	while (!ret && (word = next_word(&cursor)) && strcmp(word, "--") != 0) {
		const char *name = strsep(&word, "=");

		ret = apply(params, name, word, err);
	}
	free(copy);
	return ret;
}
