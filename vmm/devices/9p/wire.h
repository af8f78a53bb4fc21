/* SPDX-License-Identifier: MIT */
/* 9P's encoding: little-endian numbers and counted strings, never past the end of a message. */
#ifndef HVSAN_VMM_DEVICES_9P_WIRE_H
#define HVSAN_VMM_DEVICES_9P_WIRE_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

struct p9_reader {
	const uint8_t *next;
	size_t left;
	bool failed;
};

struct p9_writer {
	uint8_t *next;
	size_t left;
	bool failed;
};

/* NULL if there are not that many. */
static inline const void *p9_take_bytes(struct p9_reader *in, size_t len)
{
	in->failed |= len > in->left;
	if (in->failed)
		return NULL;
	in->next += len;
	in->left -= len;
	return in->next - len;
}

static inline uint64_t p9_take(struct p9_reader *in, size_t size)
{
	const void *bytes = p9_take_bytes(in, size);
	uint64_t value = 0;

	if (bytes)
		memcpy(&value, bytes, size);
	return value;
}

/* Fails, leaving @to empty, on a string that is too long or holds a NUL. */
static inline void p9_take_string(struct p9_reader *in, char *to, size_t size)
{
	size_t len = p9_take(in, 2);
	const void *bytes = p9_take_bytes(in, len);

	to[0] = '\0';
	if (!bytes || len >= size || memchr(bytes, '\0', len)) {
		in->failed = true;
		return;
	}
	memcpy(to, bytes, len);
	to[len] = '\0';
}

/* Claim the next @len bytes. NULL if there is no room. */
static inline void *p9_reserve(struct p9_writer *out, size_t len)
{
	out->failed |= len > out->left;
	if (out->failed)
		return NULL;
	out->next += len;
	out->left -= len;
	return out->next - len;
}

static inline void p9_put_bytes(struct p9_writer *out, const void *bytes, size_t len)
{
	void *to = p9_reserve(out, len);

	if (to)
		memcpy(to, bytes, len);
}

static inline void p9_put(struct p9_writer *out, uint64_t value, size_t size)
{
	p9_put_bytes(out, &value, size);
}

static inline void p9_put_string(struct p9_writer *out, const char *string)
{
	p9_put(out, strlen(string), 2);
	p9_put_bytes(out, string, strlen(string));
}

#endif
