/* SPDX-License-Identifier: MIT */
/* The framing of gdb's remote protocol, over a stream that loses nothing. */
#ifndef HVSAN_VMM_DEBUG_PACKET_H
#define HVSAN_VMM_DEBUG_PACKET_H

#include "util/text.h"

#define PACKET_SIZE 16384

/* Starts out zeroed. */
struct packet_reader {
	enum {
		BETWEEN_PACKETS,
		IN_BODY,
		AT_CHECKSUM,
		IN_CHECKSUM,
	} state;
	char body[PACKET_SIZE + 1];
	size_t len;
	char checksum[3];
};

enum packet_event {
	PACKET_NONE,
	PACKET_INTERRUPT, /* Ctrl-C */
	PACKET_WHOLE,	  /* it is in @body, as a string */
	PACKET_BAD,	  /* too long, or with a wrong checksum */
};

enum packet_event packet_feed(struct packet_reader *reader, char byte);
/* Append @body to @out as one packet. */
void packet_frame(struct text *out, const struct text *body);

void hex_encode(struct text *out, const void *bytes, size_t len);
/* False unless @hex starts with 2 * @len digits. */
bool hex_decode(const char *hex, void *bytes, size_t len);

#endif
