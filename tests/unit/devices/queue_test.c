// SPDX-License-Identifier: MIT
#include <criterion/criterion.h>
#include <stdio.h>
#include <string.h>

#include "tests/unit/devices/rig.h"

#define NEXT VRING_DESC_F_NEXT
#define WRITE VRING_DESC_F_WRITE

static struct virtq queue;
static struct virtq_chain chain;

static void enable(uint16_t size, uint64_t used_address)
{
	queue = (struct virtq){
		.host = &rig.host,
		.device = "a device",
		.size = size,
		.desc_address = RIG_DESC,
		.avail_address = RIG_AVAIL,
		.used_address = used_address,
	};
	rig.vring.avail->idx = 0;
	rig.abort.text[0] = '\0';
	virtq_enable(&queue);
}

static void start(void)
{
	rig_start();
	enable(RIG_QUEUE_SIZE, RIG_USED);
}

TestSuite(virtqueue, .init = start, .fini = rig_stop);

static const struct vring_desc scattered[] = {
	{ 0x1000, 3, NEXT, 1 },		{ 0x9999, 0, NEXT, 2 },	 { 0x2000, 3, NEXT, 3 },
	{ 0x3000, 2, NEXT | WRITE, 4 }, { 0x4000, 8, WRITE, 0 },
};

Test(virtqueue, bytes_run_across_buffers)
{
	char bytes[16] = "";

	snprintf((char *)rig.memory + 0x1000, 4, "abc");
	snprintf((char *)rig.memory + 0x2000, 4, "def");
	rig_offer(scattered, ARRAY_SIZE(scattered));
	cr_assert(virtq_pop(&queue, &chain));
	cr_assert_eq(virtq_read(&chain, bytes, 2), 2);
	cr_assert_eq(virtq_read(&chain, bytes + 2, 10), 4);
	cr_assert_str_eq(bytes, "abcdef");
	cr_assert_eq(virtq_write(&chain, "0123456789ABC", 13), 10);
	cr_assert_str_eq((char *)rig.memory + 0x4000, "23456789");

	virtq_push(&chain);
	cr_assert_eq(rig.vring.used->idx, 1);
	cr_assert_eq(rig.vring.used->ring[0].len, 10);
	cr_assert_not(virtq_pop(&queue, &chain));
}

Test(virtqueue, the_monitor_sees_just_the_bytes_used_as_they_are_used)
{
	char bytes[4];

	rig_offer(scattered, ARRAY_SIZE(scattered));
	cr_assert(virtq_pop(&queue, &chain));
	cr_assert_str_eq(text_str(&rig.dma), "");
	virtq_read(&chain, bytes, 4);
	virtq_skip(&chain, 3);
	virtq_write(&chain, bytes, 2);
	cr_assert_str_eq(text_str(&rig.dma), "r1000+3 r2000+1 w4001+2 ");
}

Test(virtqueue, a_descriptor_that_changes_later_is_not_believed)
{
	rig_offer(scattered, ARRAY_SIZE(scattered));
	cr_assert(virtq_pop(&queue, &chain));
	rig.vring.desc[3].addr = RIG_RAM_SIZE;
	virtq_write(&chain, "x", 1);
	cr_assert_eq(rig.memory[0x3000], 'x');
}

Test(virtqueue, indexes_wrap_around)
{
	for (int i = 0; i <= UINT16_MAX + 2; i++) {
		rig_offer(scattered, ARRAY_SIZE(scattered));
		if (virtq_pop(&queue, &chain))
			virtq_push(&chain);
	}
	cr_assert_eq(rig.vring.used->idx, 2);
	cr_assert_str_eq(rig.abort.text, "");
}

Test(virtqueue, interrupts_only_for_news_that_is_wanted)
{
	for (int unwanted = 0; unwanted <= VRING_AVAIL_F_NO_INTERRUPT; unwanted++) {
		rig.vring.avail->flags = unwanted;
		rig_offer(scattered, ARRAY_SIZE(scattered));
		cr_assert(virtq_pop(&queue, &chain));
		virtq_push(&chain);
		cr_assert_eq(virtq_take_interrupt(&queue), !unwanted);
		cr_assert_not(virtq_take_interrupt(&queue));
	}
}

Test(virtqueue, a_bad_chain_ends_the_run)
{
	static const struct {
		struct vring_desc descs[2];
		const char *complaint;
	} cases[] = {
		{ { { 0x1000, 1, NEXT, 1 }, { 0x1000, 1, NEXT, 0 } }, "loops" },
		{ { { 0x1000, 1, NEXT, RIG_QUEUE_SIZE } }, "out of range" },
		{ { { RIG_RAM_SIZE - 1, 2, 0, 0 } }, "outside RAM" },
		{ { { UINT64_MAX, 2, 0, 0 } }, "outside RAM" },
		{ { { 0x1000, 16, VRING_DESC_F_INDIRECT, 0 } }, "indirect" },
		{ { { 0x1000, 1, WRITE | NEXT, 1 }, { 0x1000, 1, 0, 0 } }, "follows" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		enable(RIG_QUEUE_SIZE, RIG_USED);
		rig_offer(cases[i].descs, ARRAY_SIZE(cases[i].descs));
		cr_assert_not(virtq_pop(&queue, &chain), "case %zu", i);
		cr_assert(strstr(rig.abort.text, cases[i].complaint), "%s", rig.abort.text);
		rig_offer(scattered, ARRAY_SIZE(scattered));
		cr_assert_not(virtq_pop(&queue, &chain), "case %zu left the queue on", i);
	}
}

Test(virtqueue, a_bad_ring_ends_the_run)
{
	static const uint32_t cases[][2] = {
		{ 0, RIG_USED },     { 6, RIG_USED },	       { 2 * VIRTQ_MAX_SIZE, RIG_USED },
		{ 8, RIG_USED + 2 }, { 8, RIG_RAM_SIZE - 64 },
	};

	rig.vring.avail->idx = RIG_QUEUE_SIZE + 1;
	cr_assert_not(virtq_pop(&queue, &chain));
	cr_assert(strstr(rig.abort.text, "more chains"));
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		enable(cases[i][0], cases[i][1]);
		cr_assert(!queue.enabled && strstr(rig.abort.text, "a device"), "case %zu", i);
	}
}
