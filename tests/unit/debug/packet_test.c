// SPDX-License-Identifier: MIT
#include <criterion/criterion.h>

#include "vmm/debug/packet.h"

static struct packet_reader reader;

/* Returns what the last byte led to. */
static enum packet_event feed(const char *bytes)
{
	enum packet_event event = PACKET_NONE;

	for (; *bytes; bytes++)
		event = packet_feed(&reader, *bytes);
	return event;
}

Test(packet, is_read_between_acknowledgements)
{
	cr_assert_eq(feed("++$qC#b4"), PACKET_WHOLE);
	cr_assert_str_eq(reader.body, "qC");
	cr_assert_eq(feed("+\003"), PACKET_INTERRUPT);
}

Test(packet, a_bad_one_does_not_spoil_the_next)
{
	cr_assert_eq(feed("$qC#00"), PACKET_BAD);
	cr_assert_eq(feed("$qC#zz"), PACKET_BAD);
	feed("$");
	for (int i = 0; i < 2 * PACKET_SIZE; i++)
		feed("@");
	cr_assert_eq(feed("#00"), PACKET_BAD);
	cr_assert_eq(feed("$g#67"), PACKET_WHOLE);
}

Test(packet, special_characters_are_escaped)
{
	struct text body = { 0 }, packet = { 0 };

	text_printf(&body, "a#}");
	packet_frame(&packet, &body);
	cr_assert_str_eq(text_str(&packet), "$a}\003}]#bb");
	text_free(&body);
	text_free(&packet);
}

Test(packet, hex_that_ends_early_is_refused)
{
	uint8_t bytes[2];

	cr_assert(hex_decode("0aff", bytes, 2) && bytes[0] == 10 && bytes[1] == 255);
	cr_assert_not(hex_decode("0af", bytes, 2));
	cr_assert_not(hex_decode("0a", bytes, 2));
}
