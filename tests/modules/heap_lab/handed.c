// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Memory that the kernel allocates, and that a driver only gets to see. */
#include "lab.h"

#include <linux/cpu.h>
#include <linux/delay.h>
#include <linux/etherdevice.h>
#include <linux/kthread.h>
#include <linux/mman.h>
#include <linux/proc_fs.h>
#include <linux/seq_file.h>

#define ROWS_FILE KBUILD_MODNAME "_rows"
#define ROWS_PRIVATE_BYTES 20

static struct net_device *netdev;
static struct sk_buff *last_sent;

static netdev_tx_t lab_xmit(struct sk_buff *skb, struct net_device *dev)
{
	if (skb->protocol == htons(ETH_P_IP))
		last_sent = skb;
	dev_kfree_skb(skb);
	return NETDEV_TX_OK;
}

static const struct net_device_ops netdev_ops = { .ndo_start_xmit = lab_xmit };

VERB(netdev_create)
{
	netdev = alloc_netdev(0, "lab0", NET_NAME_UNKNOWN, ether_setup);
	REQUIRE(netdev);
	netdev->netdev_ops = &netdev_ops;
	netdev->flags |= IFF_NOARP;
	eth_hw_addr_random(netdev);
	return register_netdev(netdev);
}

ACTION(netdev_remove, unregister_netdev(netdev); free_netdev(netdev))
ALLOCATOR(point_at_sent_skb, last_sent)
/*
 * The kernel's function makes the access: it reads the length, finds it short enough, and
 * returns.
 */
ACTION(skb_trim, skb_trim((struct sk_buff *)lab->object, UINT_MAX))

static int wait_for_stop(void *unused)
{
	while (!kthread_should_stop())
		msleep(1);
	return 0;
}

/* A task is freed a grace period or two after its end. */
VERB(point_at_stopped_task)
{
	struct task_struct *task = kthread_run(wait_for_stop, NULL, "lab");

	REQUIRE(!IS_ERR(task));
	kthread_stop(task);
	for (int i = 0; i < 3; i++) {
		msleep(50);
		rcu_barrier();
	}
	lab->object = (char *)task;
	return 0;
}

/* The name of the first CPU's device was allocated before any module could be loaded. */
ALLOCATOR(point_at_cpu_name, dev_name(get_cpu_device(0)))
CHECK(rename_cpu, !dev_set_name(get_cpu_device(0), "cpu%d", 0))

VERB(grow_cpu_name)
{
	struct kobject *cpu = &get_cpu_device(0)->kobj;

	lab->object = krealloc(cpu->name, lab->a, GFP_KERNEL);
	REQUIRE(lab->object);
	cpu->name = lab->object;
	REQUIRE(!strcmp(cpu->name, "cpu0"));
	return 0;
}

/* A page of user memory, which only this module still holds. drop_page frees it. */
VERB(point_at_user_page)
{
	/* Enough to push the first page out of the CPU's batch of new ones, which holds it too. */
	const unsigned long size = 64 * PAGE_SIZE;
	unsigned long address =
		vm_mmap(NULL, 0, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, 0);
	struct page *page;

	REQUIRE(!IS_ERR_VALUE(address));
	REQUIRE(!clear_user((void __user *)address, size));
	REQUIRE(get_user_pages_fast(address, 1, FOLL_WRITE, &page) == 1);
	vm_munmap(address, size);
	REQUIRE(page_count(page) == 1);
	lab->object = page_address(page);
	lab->owner = page;
	return 0;
}

static void *rows_start(struct seq_file *file, loff_t *position)
{
	((volatile char *)file->private)[ROWS_PRIVATE_BYTES] = 1;
	return NULL;
}

static void rows_stop(struct seq_file *file, void *row)
{
}

static const struct seq_operations rows = { .start = rows_start, .stop = rows_stop };

/* To read the file is to overflow its private data, which the kernel allocates and frees. */
CHECK(rows_create, proc_create_seq_private(ROWS_FILE, 0400, NULL, &rows, ROWS_PRIVATE_BYTES, NULL))
ACTION(rows_remove, remove_proc_entry(ROWS_FILE, NULL))
