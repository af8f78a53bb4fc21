// SPDX-License-Identifier: MIT
#include "vmm/debug/packet.h"

#include <string.h>

#define INTERRUPT '\003'
#define ESCAPE '}'
#define ESCAPED_BIT 0x20

static const char digits[16] = { '0', '1', '2', '3', '4', '5', '6', '7',
				 '8', '9', 'a', 'b', 'c', 'd', 'e', 'f' };

void hex_encode(struct text *out, const void *bytes, size_t len)
{
	for (const uint8_t *byte = bytes; len--; byte++)
		text_append(out, (char[]){ digits[*byte >> 4], digits[*byte & 15] }, 2);
}

bool hex_decode(const char *hex, void *bytes, size_t len)
{
	for (uint8_t *byte = bytes; len--; byte++, hex += 2) {
		const char *high = memchr(digits, hex[0], sizeof(digits));
		const char *low = high ? memchr(digits, hex[1], sizeof(digits)) : NULL;

		if (!low)
			return false;
		*byte = (high - digits) << 4 | (low - digits);
	}
	return true;
}

static uint8_t checksum_of(const char *bytes, size_t len)
{
	uint8_t sum = 0;

	while (len--)
		sum += *bytes++;
	return sum;
}

static enum packet_event end_packet(struct packet_reader *reader)
{
	uint8_t sum;

	if (reader->len > PACKET_SIZE || !hex_decode(reader->checksum, &sum, 1) ||
	    sum != checksum_of(reader->body, reader->len))
		return PACKET_BAD;
	reader->body[reader->len] = '\0';
	return PACKET_WHOLE;
}

enum packet_event packet_feed(struct packet_reader *reader, char byte)
{
	switch (reader->state) {
	case BETWEEN_PACKETS:
		reader->len = 0;
		if (byte == '$')
			reader->state = IN_BODY;
		return byte == INTERRUPT ? PACKET_INTERRUPT : PACKET_NONE;
	case IN_BODY:
		if (byte == '#')
			reader->state = AT_CHECKSUM;
		else if (reader->len <= PACKET_SIZE)
			reader->body[reader->len++] = byte;
		return PACKET_NONE;
	case AT_CHECKSUM:
		reader->checksum[0] = byte;
		reader->state = IN_CHECKSUM;
		return PACKET_NONE;
	default:
		reader->checksum[1] = byte;
		reader->state = BETWEEN_PACKETS;
		return end_packet(reader);
	}
}

void packet_frame(struct text *out, const struct text *body)
{
	size_t start = out->len + 1;

	text_append(out, "$", 1);
	for (size_t i = 0; i < body->len; i++) {
		char byte = body->data[i];

		if (byte && strchr("$#*}", byte))
			text_append(out, (char[]){ ESCAPE, (char)(byte ^ ESCAPED_BIT) }, 2);
		else
			text_append(out, &byte, 1);
	}
	if (!out->failed)
		text_printf(out, "#%02x", checksum_of(out->data + start, out->len - start));
}
