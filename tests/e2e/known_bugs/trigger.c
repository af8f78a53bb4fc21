// SPDX-License-Identifier: MIT
/* The requests of guest.sh that no ordinary tool makes. Each prints the kernel's answer. */
#include <arpa/inet.h>
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/jffs2.h>
#include <linux/keyctl.h>
#include <linux/netfilter.h>
#include <linux/netfilter/ipset/ip_set.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nf_tables_compat.h>
#include <linux/netfilter/nfnetlink.h>
#include <linux/netfilter/xt_LED.h>
#include <linux/netfilter/xt_nfacct.h>
#include <linux/netlink.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>
#include <linux/uhid.h>
#include <net/if.h>
#include <scsi/sg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define MUST(call) must(call, #call)

static long must(long result, const char *call)
{
	if (result < 0)
		err(1, "%s", call);
	return result;
}

static void answer(int error)
{
	puts(error ? strerrorname_np(error) : "accepted");
}

/* Netlink messages, built one after another and sent at once. */
static _Alignas(struct nlmsghdr) char request[1024];
static size_t request_size;
static struct nlmsghdr *message;

static void *append(const void *data, size_t size)
{
	void *start = memcpy(request + request_size, data, size);

	request_size += NLMSG_ALIGN(size);
	message->nlmsg_len += NLMSG_ALIGN(size);
	return start;
}

static void begin_message(int type, int flags)
{
	struct nlmsghdr header = { .nlmsg_type = type, .nlmsg_flags = NLM_F_REQUEST | flags };

	message = (void *)(request + request_size);
	append(&header, sizeof(header));
}

static struct nlattr *put(int type, const void *data, size_t size)
{
	struct nlattr header = { .nla_len = sizeof(header) + size, .nla_type = type };
	struct nlattr *attribute = append(&header, sizeof(header));

	append(data, size);
	return attribute;
}

static void put_string(int type, const char *string)
{
	put(type, string, strlen(string) + 1);
}

static struct nlattr *begin_nest(int type)
{
	return put(type | NLA_F_NESTED, "", 0);
}

static void end_nest(struct nlattr *nest)
{
	nest->nla_len = request + request_size - (char *)nest;
}

/* Returns the errno in the first acknowledgement, or 0. */
static int send_request(int protocol)
{
	int fd = MUST(socket(AF_NETLINK, SOCK_RAW, protocol));
	struct {
		struct nlmsghdr header;
		int error;
	} reply;

	MUST(send(fd, request, request_size, 0));
	MUST(recv(fd, &reply, sizeof(reply), 0));
	return -reply.error;
}

static void begin_netfilter(int type, int flags)
{
	struct nfgenmsg header = { .nfgen_family = NFPROTO_IPV4,
				   .res_id = htons(NFNL_SUBSYS_NFTABLES) };

	begin_message(type, flags);
	append(&header, sizeof(header));
}

/*
 * A rule whose one expression is a "match" or a "target" of iptables', in whose settings no byte is
 * zero. The two kinds number their attributes alike.
 */
static void add_endless_rule(const char *kind, const char *name, size_t size)
{
	const int nftables = NFNL_SUBSYS_NFTABLES << 8;
	struct nlattr *list, *expression, *data;
	char settings[128];

	memset(settings, 'x', sizeof(settings));
	begin_netfilter(NFNL_MSG_BATCH_BEGIN, 0);
	begin_netfilter(nftables | NFT_MSG_NEWTABLE, NLM_F_CREATE);
	put_string(NFTA_TABLE_NAME, "filter");
	begin_netfilter(nftables | NFT_MSG_NEWCHAIN, NLM_F_CREATE);
	put_string(NFTA_CHAIN_TABLE, "filter");
	put_string(NFTA_CHAIN_NAME, name);
	begin_netfilter(nftables | NFT_MSG_NEWRULE, NLM_F_CREATE | NLM_F_ACK);
	put_string(NFTA_RULE_TABLE, "filter");
	put_string(NFTA_RULE_CHAIN, name);
	list = begin_nest(NFTA_RULE_EXPRESSIONS);
	expression = begin_nest(NFTA_LIST_ELEM);
	put_string(NFTA_EXPR_NAME, kind);
	data = begin_nest(NFTA_EXPR_DATA);
	put_string(NFTA_TARGET_NAME, name);
	put(NFTA_TARGET_REV, &(uint32_t){ 0 }, sizeof(uint32_t));
	put(NFTA_TARGET_INFO, settings, size);
	end_nest(data);
	end_nest(expression);
	end_nest(list);
	begin_netfilter(NFNL_MSG_BATCH_END, 0);
	answer(send_request(NETLINK_NETFILTER));
}

static void endless_led_name(char **args)
{
	add_endless_rule("target", "LED", sizeof(struct xt_led_info));
}

static void endless_account_name(char **args)
{
	add_endless_rule("match", "nfacct", sizeof(struct xt_nfacct_match_info));
}

/* KIND TYPE: ask for a link of this kind, with one attribute of its own. */
static void link_with_attribute(char **args)
{
	struct nlattr *info, *data;

	begin_message(RTM_NEWLINK, NLM_F_CREATE | NLM_F_ACK);
	append(&(struct ifinfomsg){ 0 }, sizeof(struct ifinfomsg));
	info = begin_nest(IFLA_LINKINFO);
	put_string(IFLA_INFO_KIND, args[0]);
	data = begin_nest(IFLA_INFO_DATA);
	put((int)strtol(args[1], NULL, 10), &(uint32_t){ 0 }, sizeof(uint32_t));
	end_nest(data);
	end_nest(info);
	answer(send_request(NETLINK_ROUTE));
}

/* A set whose entries time out. Each set's garbage is collected by work of its own. */
static void expiring_set(char **args)
{
	struct nlattr *data;

	begin_netfilter(NFNL_SUBSYS_IPSET << 8 | IPSET_CMD_CREATE, NLM_F_EXCL | NLM_F_ACK);
	put(IPSET_ATTR_PROTOCOL, &(uint8_t){ IPSET_PROTOCOL }, 1);
	put_string(IPSET_ATTR_SETNAME, "visitors");
	put_string(IPSET_ATTR_TYPENAME, "hash:ip");
	put(IPSET_ATTR_REVISION, &(uint8_t){ 0 }, 1);
	put(IPSET_ATTR_FAMILY, &(uint8_t){ NFPROTO_IPV4 }, 1);
	data = begin_nest(IPSET_ATTR_DATA);
	put(IPSET_ATTR_TIMEOUT | NLA_F_NET_BYTEORDER, &(uint32_t){ htonl(86400) }, 4);
	end_nest(data);
	answer(send_request(NETLINK_NETFILTER));
}

/* DEVICE: a schedule that starts in decades, with a rate estimator that is refused after it. */
static void unmeasurable_schedule(char **args)
{
	struct tcmsg header = { .tcm_ifindex = if_nametoindex(args[0]), .tcm_parent = TC_H_ROOT };
	struct tc_mqprio_qopt classes = { .num_tc = 1, .count = { 2 } };
	struct nlattr *options, *list, *entry;

	begin_message(RTM_NEWQDISC, NLM_F_CREATE | NLM_F_ACK);
	append(&header, sizeof(header));
	put_string(TCA_KIND, "taprio");
	put(TCA_RATE, &(struct tc_estimator){ 0 }, sizeof(struct tc_estimator));
	options = begin_nest(TCA_OPTIONS);
	put(TCA_TAPRIO_ATTR_PRIOMAP, &classes, sizeof(classes));
	put(TCA_TAPRIO_ATTR_SCHED_CLOCKID, &(int32_t){ CLOCK_TAI }, 4);
	put(TCA_TAPRIO_ATTR_SCHED_BASE_TIME, &(int64_t){ INT64_MAX / 2 }, 8);
	list = begin_nest(TCA_TAPRIO_ATTR_SCHED_ENTRY_LIST);
	entry = begin_nest(TCA_TAPRIO_SCHED_ENTRY);
	put(TCA_TAPRIO_SCHED_ENTRY_GATE_MASK, &(uint32_t){ 1 }, 4);
	put(TCA_TAPRIO_SCHED_ENTRY_INTERVAL, &(uint32_t){ 1000000000 }, 4);
	end_nest(entry);
	end_nest(list);
	end_nest(options);
	answer(send_request(NETLINK_ROUTE));
}

/*
 * A little-endian V7 image, on stdout. The root folder's first ten blocks are one empty block, and
 * its eleventh, which an indirect block leads to, names a file.
 */
static void long_v7_folder(char **args)
{
	enum {
		BLOCK = 512,
		SUPER = 1,
		INODES,
		EMPTY,
		INDIRECT,
		NAMES,
		NR_BLOCKS,
		DIRECT = 10
	};
	static uint8_t image[NR_BLOCKS][BLOCK];
	uint8_t *root = image[INODES] + 64, *blocks = root + 12;

	image[SUPER][0] = EMPTY;
	image[SUPER][2] = NR_BLOCKS;
	memcpy(root, (uint16_t[]){ S_IFDIR | 0755, 2, 0, 0, DIRECT * BLOCK + 16 }, 10);
	for (size_t i = 0; i <= DIRECT; i++)
		blocks[3 * i] = i < DIRECT ? EMPTY : INDIRECT;
	image[INDIRECT][0] = NAMES;
	memcpy(image[NAMES], "\3\0far", 6);
	memcpy(root + 64, (uint16_t[]){ S_IFREG | 0644, 1 }, 4);
	MUST(write(STDOUT_FILENO, image, sizeof(image)));
}

static jint32_t flash_crc(const void *data, size_t size)
{
	uint32_t crc = 0;

	for (size_t bit = 0; bit < 8 * size; bit++) {
		crc ^= ((const uint8_t *)data)[bit / 8] >> bit % 8 & 1;
		crc = crc >> 1 ^ (crc & 1 ? 0xedb88320 : 0);
	}
	return (jint32_t){ crc };
}

/*
 * A JFFS2 image, on stdout: a reference to an extended attribute, then a node that forbids
 * mounting.
 */
static void spoilt_flash(char **args)
{
	struct jffs2_raw_xref good = { .magic = { JFFS2_MAGIC_BITMASK },
				       .nodetype = { JFFS2_NODETYPE_XREF },
				       .totlen = { sizeof(good) } };
	struct jffs2_unknown_node bad = { .magic = { JFFS2_MAGIC_BITMASK },
					  .nodetype = { JFFS2_FEATURE_INCOMPAT |
							JFFS2_NODE_ACCURATE | 99 },
					  .totlen = { sizeof(bad) } };

	good.hdr_crc = flash_crc(&good, offsetof(struct jffs2_raw_xref, hdr_crc));
	good.node_crc = flash_crc(&good, offsetof(struct jffs2_raw_xref, node_crc));
	bad.hdr_crc = flash_crc(&bad, offsetof(struct jffs2_unknown_node, hdr_crc));
	MUST(write(STDOUT_FILENO, &good, sizeof(good)));
	MUST(write(STDOUT_FILENO, &bad, sizeof(bad)));
}

/* FOLDER: mount eCryptfs on it with a public key, and create a file. No daemon is there to help. */
static void public_key_file(char **args)
{
#define SIGNATURE "0123456789abcdef"
	struct {
		uint16_t version, type;
		char unused[632];
		char signature[104];
	} token = { .version = 4, .type = 1, .signature = SIGNATURE };

	MUST(syscall(SYS_add_key, "user", SIGNATURE, &token, sizeof(token),
		     KEY_SPEC_PROCESS_KEYRING));
	MUST(mount(args[0], args[0], "ecryptfs", 0,
		   "ecryptfs_cipher=aes,ecryptfs_key_bytes=16,ecryptfs_sig=" SIGNATURE));
	MUST(chdir(args[0]));
	answer(creat("file", 0600) < 0 ? errno : 0);
}

/* VENDOR PRODUCT: ask uhid, on stdout, for a keyboard whose one input means nothing. */
static void mute_hid_device(char **args)
{
	static const uint8_t descriptor[] = {
		0x05, 0x01, 0x09, 0x06, 0xa1, 0x01, /* a keyboard */
		0x05, 0x00, 0x09, 0x07,		    /* a usage on the undefined page */
		0x75, 0x08, 0x95, 0x01, 0x81, 0x02, /* one byte of input */
		0xc0,
	};
	struct uhid_event event = {
		.type = UHID_CREATE2,
		.u.create2 = { .name = "mute",
			       .bus = BUS_I2C,
			       .vendor = strtoul(args[0], NULL, 16),
			       .product = strtoul(args[1], NULL, 16),
			       .rd_size = sizeof(descriptor) },
	};

	memcpy(event.u.create2.rd_data, descriptor, sizeof(descriptor));
	MUST(write(STDOUT_FILENO, &event, sizeof(event)));
}

/* DEVICE: REPORT TARGET PORT GROUPS, with an allocation length that is negative as an int. */
static void port_groups(char **args)
{
	uint8_t command[12] = { 0xa3, 0x0a, [6] = 0x80 }, data[4096];
	struct sg_io_hdr io = { .interface_id = 'S',
				.dxfer_direction = SG_DXFER_FROM_DEV,
				.cmdp = command,
				.cmd_len = sizeof(command),
				.dxferp = data,
				.dxfer_len = sizeof(data) };
	int fd = MUST(open(args[0], O_RDWR));

	/* A new device fails its first command, to tell of its reset. */
	MUST(ioctl(fd, SG_IO, &io));
	if (io.status)
		MUST(ioctl(fd, SG_IO, &io));
	printf("%d bytes\n", (int)sizeof(data) - io.resid);
}

/* FILE_SYSTEM: options that fill a page to its last byte, and then one more. */
static void many_mount_options(char **args)
{
	int fd = MUST(fsopen(args[0], 0));
	char value[34];

	memset(value, 'v', sizeof(value) - 1);
	value[sizeof(value) - 1] = '\0';
	for (int i = 0; i < 117; i++)
		MUST(fsconfig(fd, FSCONFIG_SET_STRING, "k", value + !!i, 0));
	puts(fsconfig(fd, FSCONFIG_SET_FLAG, "k", NULL, 0) ? strerrorname_np(errno) : "accepted");
}

int main(int argc, char **argv)
{
	static const struct {
		const char *name;
		int nr_args;
		void (*run)(char **args);
	} triggers[] = {
		{ "endless-led-name", 0, endless_led_name },
		{ "endless-account-name", 0, endless_account_name },
		{ "link-with-attribute", 2, link_with_attribute },
		{ "expiring-set", 0, expiring_set },
		{ "long-v7-folder", 0, long_v7_folder },
		{ "unmeasurable-schedule", 1, unmeasurable_schedule },
		{ "spoilt-flash", 0, spoilt_flash },
		{ "public-key-file", 1, public_key_file },
		{ "mute-hid-device", 2, mute_hid_device },
		{ "many-mount-options", 1, many_mount_options },
		{ "port-groups", 1, port_groups },
	};

	for (size_t i = 0; i < sizeof(triggers) / sizeof(*triggers); i++) {
		if (argc == 2 + triggers[i].nr_args && !strcmp(argv[1], triggers[i].name)) {
			triggers[i].run(argv + 2);
			return 0;
		}
	}
	errx(2, "no such trigger");
}
