/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * All that the agent and the monitor say to each other.
 *
 * A hypercall hands the monitor one message, which starts with a struct hvsan_call and is answered
 * in place. Events that need no answer go through a ring instead, and cost no exit: the monitor
 * empties the ring before it does anything else. Addresses are guest-virtual unless noted.
 *
 * hvsan builds the agent from its own copy of this file, so any of it may change in any release.
 */
#ifndef HVSAN_ABI_H
#define HVSAN_ABI_H

#include <linux/types.h>

#define HVSAN_ABI_MAGIC 0x6e617376 /* "vsan" */

/* x86-64: a 32-bit write to this port, with the message's address as the first C argument. */
#define HVSAN_HYPERCALL_PORT 0x0e70
/* arm64: a 32-bit write to this guest-physical page, with the message's address in x0. */
#define HVSAN_HYPERCALL_GPA 0x09080000

enum hvsan_op {
	HVSAN_OP_HELLO = 1,	/* hvsan_hello; answers HVSAN_ABI_MAGIC */
	HVSAN_OP_LOOKUP,	/* hvsan_text: a kernel symbol's name; answers its address, or 0 */
	HVSAN_OP_FAILED,	/* hvsan_text: why the agent gives up */
	HVSAN_OP_READY,		/* every hook is in place */
	HVSAN_OP_MODULE_LOAD,	/* hvsan_module_call; answers the epoch that it begins */
	HVSAN_OP_MODULE_UNLOAD, /* hvsan_module_call */
	HVSAN_OP_EVENT,		/* hvsan_event_call; answers an enum hvsan_verdict */
	HVSAN_OP_DRAIN,		/* empty the ring, and nothing more */
	/* hvsan_range_call: release @size bytes of the quarantine; the arena's if @start is 1. */
	HVSAN_OP_TRIM,
	HVSAN_OP_FLUSH,	  /* hvsan_range_call: flush every TLB; @start is a closed page just read */
	HVSAN_OP_CONSOLE, /* hvsan_range_call: console output */
	HVSAN_OP_OOPS, /* hvsan_range_call: @start is a faulting pt_regs, or 0; answers a verdict */
	HVSAN_OP_PANIC,
	HVSAN_OP_REPORT, /* hvsan_report: completes this CPU's finding; answers an hvsan_panic */
	HVSAN_OP_REPORT_DONE, /* does not return if the monitor started the report */
	/*
	 * hvsan_range_call: @start is the pt_regs of a tag fault, which the monitor moves past the
	 * instruction. Answers a verdict. A @size of 1 says that the agent reports a bug later.
	 */
	HVSAN_OP_TAG_FAULT,
	HVSAN_OP_OWN_KASAN, /* the kernel checks itself, so the agent will watch nothing */
	HVSAN_OP_VARIABLE,  /* hvsan_variable; answers an enum hvsan_verdict */
	/* hvsan_range_call: an instrumented module comes. A @size of 1: its checks are inline. */
	HVSAN_OP_INSTRUMENTED,
	/* These answer whether --watch covers something. */
	HVSAN_OP_MATCH_MODULE, /* hvsan_text */
	HVSAN_OP_MATCH_CODE,   /* hvsan_text: a module, whose allocations need not be watched */
	HVSAN_OP_MATCH_CACHE,  /* hvsan_text */
	HVSAN_OP_MATCH_CALLER, /* hvsan_range_call: @start is a return address */
	HVSAN_OP_PARAMETER,    /* hvsan_text: "function type|name|..."; see enum hvsan_parameter */
	/* hvsan_range_call: answers what the monitor knows of this object: HVSAN_SEEN_*. */
	HVSAN_OP_SEEN,
	HVSAN_OP_TESTED,    /* the self-test is over, and its objects are not to count as checked */
	HVSAN_OP_LEAK_SKIP, /* hvsan_range_call: what the next scan finds there is stale */
	HVSAN_OP_LEAK_SCAN, /* hvsan_leak_scan, while every other CPU stands still */
	/* hvsan_event_call: the stack of an allocation to come. Answers whether it is to fail. */
	HVSAN_OP_MAY_FAIL,
	/*
	 * hvsan_range_call: the command has ended with status @start, or above 255 never began. A
	 * @size of 1 says that the watched modules are unloaded. Answers whether to run it again.
	 */
	HVSAN_OP_ROUND_OVER,
	/* Adding checks to one module. A failure is answered with 0, and ends the work. */
	HVSAN_OP_PATCH_BEGIN, /* hvsan_patch */
	HVSAN_OP_PATCH_PLAN,  /* answers HVSAN_PATCH_PAGES(), or HVSAN_PATCH_AGAIN */
	HVSAN_OP_PATCH_APPLY, /* hvsan_twin */
	HVSAN_OP_TWIN_FREED,  /* hvsan_range_call */
	/* hvsan_range_call: answers where the code at @start was shipped. */
	HVSAN_OP_SHIPPED_PC,
	HVSAN_OP_TWIN_PUSHED, /* the same; answers how many bytes a check there has pushed */
	HVSAN_OP_HAS_MOVED,   /* the same; answers whether a kprobe there has to be refused */
	HVSAN_OP_DMA,	      /* hvsan_dma_call; answers an enum hvsan_verdict */
	HVSAN_OP_ACTIVE,      /* hvsan_active_call; answers an enum hvsan_verdict */
	HVSAN_OP_SLEEP,	      /* hvsan_sleep_call; answers an enum hvsan_verdict */
	HVSAN_OP_LOG,	      /* hvsan_range_call: the next lines of the kernel's log */
	/* hvsan_range_call: the last input is over; @start is the guest-physical hvsan_fuzz. */
	HVSAN_OP_NEXT_INPUT,
	/* hvsan_kernel_patch: as HVSAN_OP_PATCH_BEGIN, for more of the kernel's functions. */
	HVSAN_OP_PATCH_KERNEL,
	/* hvsan_range_call: a kprobe is coming to @start. Answers whether doors must go. */
	HVSAN_OP_KPROBE,
	/*
	 * After that or the kernel's HVSAN_OP_PATCH_APPLY, while every other CPU waits. The first,
	 * an hvsan_range_call, answers where a task that was interrupted at @start is to go on.
	 */
	HVSAN_OP_RESUME_AT,
	HVSAN_OP_PATCH_DOORS,
	HVSAN_OP_MATCH_HELPER, /* hvsan_text: answers whether a watched module relies on this one */
	HVSAN_NR_OPS
};

/* Where a kernel function has its first parameter of one of the given types or names. */
enum hvsan_parameter {
	HVSAN_NO_PROTOTYPE, /* the kernel has no BTF, or none for this function */
	HVSAN_NO_PARAMETER,
	HVSAN_FIRST_PARAMETER, /* and so on, for each word that a call passes */
};

#define HVSAN_MAX_OUTPUT 4096 /* bytes in one HVSAN_OP_CONSOLE or HVSAN_OP_LOG */

#define HVSAN_SEEN_LIVE 0x1
#define HVSAN_SEEN_FREED 0x2
#define HVSAN_SEEN_TRAP 0x4 /* this CPU's last bad access with checks off was to its start */

struct hvsan_call {
	__u32 op;
	__u32 size; /* of the whole message */
	__u64 answer;
};

enum hvsan_verdict {
	HVSAN_FINE,
	HVSAN_BAD,	  /* a bug, but not one to print */
	HVSAN_BAD_REPORT, /* the agent goes on with HVSAN_OP_REPORT, interrupts still off */
};

/* Added to the verdict on a tag fault whose instruction is left for the CPU to run, unchecked. */
#define HVSAN_NOT_RUN 0x100ULL

enum hvsan_panic {
	HVSAN_NO_PANIC,
	HVSAN_PANIC_IF_ON_WARN,
	HVSAN_PANIC_FAULT,
	HVSAN_PANIC_FAULT_ON_WRITE,
};

struct hvsan_range {
	__u64 start;
	__u64 size;
};

struct hvsan_range_call {
	struct hvsan_call call;
	struct hvsan_range range;
};

struct hvsan_text {
	struct hvsan_call call;
	char text[240];
};

/* The monitor learns the KASLR offset from the address of this function. */
#define HVSAN_ANCHOR_SYMBOL "dump_stack"

struct hvsan_hello {
	struct hvsan_call call;
	__u64 anchor;
	__u64 shared;	    /* guest-physical: a zeroed hvsan_shared, whose @config is the answer */
	__u64 report_entry; /* void (*)(address), where the monitor sends a CPU with a finding */
	__u64 direct_map;   /* where guest-physical 0 is mapped */
	struct hvsan_range vmalloc;
	struct hvsan_range agent; /* the agent's own code, which no stack shows */
};

#define HVSAN_MODULE_RANGES 8

/* A module that is about to run. */
struct hvsan_module {
	char name[64];
	__u8 build_id[20]; /* all zero if unknown */
	__u32 reserved;
	struct hvsan_range memory[HVSAN_MODULE_RANGES]; /* code and data; unused ones are empty */
	struct hvsan_range symtab; /* Elf64_Sym, relocated, init code included */
	__u64 strtab;
	struct hvsan_range orc_ips;	/* .orc_unwind_ip, sorted */
	struct hvsan_range orc_entries; /* .orc_unwind */
	struct hvsan_range fixups;	/* __ex_table */
};

struct hvsan_module_call {
	struct hvsan_call call;
	struct hvsan_module module;
};

enum hvsan_event_kind {
	/* These may come through the ring. */
	HVSAN_EV_ALLOC = 1, /* @object now lives in @span */
	HVSAN_EV_RESIZE,    /* @object has a new size, or leaves a mempool's reserve */
	HVSAN_EV_FREE,	    /* @object.size matters for pages only, which can be freed in parts */
	HVSAN_EV_EXPIRE,    /* the grace period of a HVSAN_AFTER_RCU free has passed */
	HVSAN_EV_FORGET,    /* @span is the kernel's again */
	HVSAN_EV_WORK,	    /* a callback was queued on @object.start */
	/* These have a verdict. */
	HVSAN_EV_BAD_FREE, /* the agent knows no live object at @object.start */
	HVSAN_EV_SLACK,	   /* the byte at @object.start, next to an object, was overwritten */
	HVSAN_EV_ACCESS,   /* @object is about to be read or written */
	/* These may come through the ring if they are not HVSAN_EXACT, and sure to be fine. */
	HVSAN_EV_POOL_ADD, /* @object is a private allocator's memory; @cache names it */
	HVSAN_EV_POOL_REMOVE,
	HVSAN_EV_POOL_ALLOC,
	HVSAN_EV_POOL_FREE,
	HVSAN_EV_POISON,
	HVSAN_EV_POISON_FREED,
	HVSAN_EV_UNPOISON,
	/* --mode hw-tags. */
	HVSAN_EV_CHUNK,	     /* @span is cut into equal spans for objects, from @object on */
	HVSAN_EV_LATE_FAULT, /* an asynchronous tag fault; it has a verdict */
	/* As HVSAN_EV_SLACK, of an object that is still live when the run ends. */
	HVSAN_EV_FINAL_SLACK,
	/* These may come through the ring. They are about a slab object that was never moved. */
	HVSAN_EV_FREE_IN_PLACE,
	HVSAN_EV_RELEASE_IN_PLACE, /* it goes back to its cache */
	HVSAN_NR_EVENTS
};

enum hvsan_memory {
	HVSAN_MEM_SLAB,
	HVSAN_MEM_LARGE,
	HVSAN_MEM_PAGES,
	HVSAN_MEM_VMALLOC,
	HVSAN_NR_MEMORIES
};

/* Event flags. */
#define HVSAN_EXACT 0x01	 /* pages that the object shares with its slack are closed */
#define HVSAN_SAMPLED 0x02	 /* the kernel's own, picked by --watch all */
#define HVSAN_AFTER_RCU 0x04	 /* readers may use the freed object until it expires */
#define HVSAN_NO_QUARANTINE 0x08 /* the agent decides when the freed object's memory is reused */
#define HVSAN_WRONG_CACHE 0x10
#define HVSAN_WRITE 0x20
#define HVSAN_UNGUARDED 0x40   /* no guard page follows the object */
#define HVSAN_WILL_TRAP 0x80   /* the access meets a page that is closed for now */
#define HVSAN_NO_HISTORY 0x100 /* the agent did not see the allocation happen */
#define HVSAN_NO_BUDGET 0x200  /* only traps check it, so it stays HVSAN_EXACT */
#define HVSAN_AS_BEFORE 0x400  /* @cache and @frames are left out: see @memo */

#define HVSAN_MEMOS 4096
#define HVSAN_MAX_FRAMES 32
/*
 * A site is the innermost watched call with its callers in the same module, up to so many
 * frames.
 */
#define HVSAN_SITE_DEPTH 3
#define HVSAN_NAME_SIZE 64

struct hvsan_event {
	__u8 kind;
	__u8 memory;
	__u16 flags;
	__u16 site; /* index into hvsan_shared.sites, or above that a foreign site */
	__u8 cpu;
	__u8 nr_frames;
	__u32 pid;
	__u32 cache_size;
	__u64 time_ns;
	struct hvsan_range object;
	struct hvsan_range span; /* whole pages or a cell: the object and what surrounds it */
	/* Unless 0: the monitor keeps @cache and @frames under this number, or has them there. */
	__u32 memo;
	__u32 trace; /* the agent's own: equal numbers stand for equal @frames; 0 is none */
	__u64 name;  /* the agent's own: the string that is to become @cache, or 0 */
	char cache[48];
	__u64 frames[HVSAN_MAX_FRAMES]; /* return addresses, innermost first */
};

struct hvsan_event_call {
	struct hvsan_call call;
	struct hvsan_event event;
};

enum hvsan_dma_direction {
	HVSAN_DMA_BOTH_WAYS,
	HVSAN_DMA_TO_DEVICE,
	HVSAN_DMA_FROM_DEVICE,
	HVSAN_NR_DMA_DIRECTIONS
};

/* A streaming DMA mapping. */
struct hvsan_mapping {
	struct hvsan_event event; /* who made it; @object is the buffer */
	__u32 epoch;		  /* says which modules its stack was in */
	__u32 direction;
	char device[24];
};

enum hvsan_dma_doubt {
	/* Of a buffer that is about to be mapped. */
	HVSAN_DMA_RANGE, /* it is not all in one live object */
	HVSAN_DMA_STACK,
	HVSAN_DMA_VMALLOC,
	/* Of a mapping that is in force. */
	HVSAN_DMA_FREED,
	HVSAN_NR_DMA_DOUBTS
};

struct hvsan_dma_call {
	struct hvsan_call call;
	__u64 doubt;
	struct hvsan_mapping mapping;
	struct hvsan_event free; /* for HVSAN_DMA_FREED: the free that is about to happen */
};

enum hvsan_active_state {
	HVSAN_REGISTERED,
	HVSAN_PENDING,
	HVSAN_RUNNING,
	HVSAN_NR_ACTIVE_STATES
};

#define HVSAN_ACTIVE_NAME_SIZE 32

/* The kernel can still use something whose memory is being freed, or its module unloaded. */
struct hvsan_active_call {
	struct hvsan_call call;
	__u64 object; /* the timer or the like; may be 0 */
	__u64 target; /* the function that the kernel will call, or what it will read; may be 0 */
	__u32 state;
	__u32 epoch; /* says which modules @target and the stack of @began were in */
	struct hvsan_event began;
	struct hvsan_event now; /* of a free, @object.start is the freed pointer */
	char kind[24];		/* "timer" */
	char type[24];		/* "timer_list", if @object is a member of some struct */
	char name[HVSAN_ACTIVE_NAME_SIZE];
	char module[HVSAN_NAME_SIZE]; /* is being unloaded; empty at a free */
};

enum hvsan_atomic_reason {
	HVSAN_IN_HARDIRQ,
	HVSAN_IN_SOFTIRQ,
	HVSAN_IRQS_OFF,
	HVSAN_BH_OFF,
	HVSAN_PREEMPTION_OFF,
	HVSAN_IN_RCU,
	HVSAN_IN_RCU_OR_RT_LOCK,
	HVSAN_HOLDS_SPINLOCK,
	HVSAN_NR_ATOMIC_REASONS
};

/* A watched module makes a call that may sleep, where it must not. */
struct hvsan_sleep_call {
	struct hvsan_call call;
	__u64 reasons; /* a bit for each enum hvsan_atomic_reason */
	struct hvsan_event event;
};

/* Instrumented modules find an address's byte of the guest's shadow at address / 8 + this. */
#define HVSAN_SHADOW_OFFSET 0xdfffe00000000000ULL

/* KASAN's values for the redzones of variables. The compiler writes those of a frame. */
enum hvsan_poison {
	HVSAN_POISON_ALLOCA_LEFT = 0xca,
	HVSAN_POISON_ALLOCA_RIGHT = 0xcb,
	HVSAN_POISON_STACK_LEFT = 0xf1,
	HVSAN_POISON_STACK_MIDDLE = 0xf2,
	HVSAN_POISON_STACK_RIGHT = 0xf3,
	HVSAN_POISON_GLOBAL = 0xf9,
};

/* An access that reaches the redzone of a variable. */
struct hvsan_variable {
	struct hvsan_call call;
	struct hvsan_range access;
	__u64 bad;		  /* the first byte of @access that the guest's shadow forbids */
	struct hvsan_range place; /* of a global */
	__u64 size_with_redzone;
	__u32 flags;	/* HVSAN_WRITE */
	__u32 pid;	/* of the task that has the stack */
	char name[128]; /* the global's or the task's; empty for an interrupt stack */
	char module[HVSAN_NAME_SIZE];
};

/* What only the guest knows of a finding. The monitor answers with the report's text. */
struct hvsan_report {
	struct hvsan_call call;
	struct hvsan_range text; /* a buffer for the terminated text */
	__u32 pid;
	__u32 uid;
	__u32 cpu;
	__u32 has_page;
	char comm[16];
	char taint[64];
	char kernel[192];
	__u64 pfn;
	__u64 page_mapping;
	__u64 page_index;
	__s64 page_refcount;
	char page_flags[160];
	struct hvsan_variable variable; /* whose the address is, if it is a variable's */
};

/*
 * Patched code finds the bounds of the object on a page in a table of 2^32 of these. The index is
 * the address from bit 12 up; on arm64, after an exclusive or with the address shifted right by
 * HVSAN_BOUNDS_FOLD, since the linear map and vmalloc space differ only in higher bits. An access
 * is in bounds if (__u16)(address - @start) + @excess + size <= HVSAN_BOUNDS_LIMIT, so a zero entry
 * allows all. An @excess of the limit or more allows nothing, and what else such an entry holds is
 * the agent's own. With --mode sw-tags, its top byte is one more than the pointer's.
 */
struct hvsan_bounds {
	__u32 start;  /* the low bits of the object's first address on this page */
	__u32 excess; /* the limit, less the object's bytes from there on */
};

#define HVSAN_BOUNDS_LIMIT 0x20000
#define HVSAN_BOUNDS_FOLD 4
#define HVSAN_BOUNDS_TAG_SHIFT 24
/* No check is of more bytes. */
#define HVSAN_MAX_SPAN (8192 + 512)
#define HVSAN_BOUNDS_BYTES (sizeof(struct hvsan_bounds) << 32)

/* What a careful check hands the agent with an address: these, and the access's size. */
enum hvsan_check {
	HVSAN_CHECK_SIZE = 0x1fff,
	HVSAN_CHECK_SEES_VARIABLES = 0x2000,
	/* x86-64. The last two have one more operand. */
	HVSAN_CHECK_ALIGNED = 0x4000, /* the address is rounded down to a multiple of the size */
	HVSAN_CHECK_BIT_STRING = 0x8000,
	HVSAN_CHECK_REPEATED = 0x10000,
};

#define HVSAN_PATCH_AGAIN 1
#define HVSAN_PATCH_PAGES(code, tallies) ((__u64)(code) << 32 | (tallies))

#define HVSAN_LOCKS_MAY_CHANGE 0x1
#define HVSAN_CHECK_BOUNDS 0x2 /* the mode does not check the module's accesses by itself */
#define HVSAN_NO_COVERAGE 0x4
#define HVSAN_CHECK_VARIABLES 0x8 /* the compiler has put no checks of its own there */
#define HVSAN_COMPARE_TAGS 0x10
#define HVSAN_TRACE_FOR_KCOV 0x20

/* A module that has been relocated, and has yet to run. */
struct hvsan_patch {
	struct hvsan_call call;
	char name[HVSAN_NAME_SIZE];
	__u64 header;	/* Elf64_Ehdr */
	__u64 sections; /* Elf64_Shdr, as the loader has filled them in */
	__u64 bounds;	/* the table, aligned to its size; 0 if there was no room for it */
	__u64 flags;
};

#define HVSAN_MAX_DETOURS 16

/* Patched code of the kernel's calls @replacement in the place of @routine. */
struct hvsan_detour {
	__u64 routine;
	__u64 replacement;
};

struct hvsan_kernel_patch {
	struct hvsan_call call;
	__u64 bounds;
	__u64 flags;
	struct hvsan_detour detours[HVSAN_MAX_DETOURS]; /* up to the first empty one */
};

/* A word near the base of a task's stack leads to its KCOV trace of blocks, or is 0. */
#define HVSAN_KCOV_BLOCKS_AT 8

/* What patched code needs to know of the agent. */
struct hvsan_entries {
	__u64 probe, check; /* what it calls for enum hvsan_probe and enum hvsan_check */
	__u64 gate;	    /* a byte near the code, which is 0 while no task traces comparisons */
	/* x86-64: among a CPU's variables, and in a task. */
	__s32 current_at, preempt_count_at;
	__u32 stack_at, interrupt_mask;
};

/* The memory that a plan has asked for; empty where there is none. */
struct hvsan_twin {
	struct hvsan_call call;
	struct hvsan_range code;
	struct hvsan_range tallies; /* writable */
	struct hvsan_entries entries;
};

/* The cache of vmalloc()'s own records. Their pointers to its areas keep nothing alive. */
#define HVSAN_AREA_CACHE "vmap_area"

enum hvsan_page_use {
	HVSAN_PAGE_UNUSED, /* free, user space's, or part of the arena */
	HVSAN_PAGE_DATA,
	HVSAN_PAGE_AREA_RECORDS, /* a slab of HVSAN_AREA_CACHE */
};

struct hvsan_leak_scan {
	struct hvsan_call call;
	struct hvsan_range page_uses; /* a byte for each page from guest-physical 0 on */
	__u64 struct_pages;	      /* where that of guest-physical 0 would be */
	__u64 struct_page_size;	      /* 0 unless they form one array */
	char module[HVSAN_NAME_SIZE]; /* has just been unloaded; empty when the run ends */
};

/*
 * What a probe that calls the agent hands it: a word with its kind, flags and place, and for a
 * comparison two operands. The place is a hash of its shipped address.
 */
enum hvsan_probe {
	HVSAN_PROBE_BLOCK,
	HVSAN_PROBE_COMPARISON,
	HVSAN_PROBE_SUBTRACTION, /* with which a switch brings its value near 0 */
	HVSAN_PROBE_ADDITION,	 /* the same */
	/* Calls. Their operands are pointers. */
	HVSAN_PROBE_BYTES,
	HVSAN_PROBE_STRINGS,
};

#define HVSAN_PROBE_PLACES 65536
#define HVSAN_PROBE_KIND(word) ((word) >> 16 & 7)
#define HVSAN_PROBE_SIZE(word) (1U << ((word) >> 19 & 3))
#define HVSAN_PROBE_WORD(kind, size_log2) ((kind) << 16 | (size_log2) << 19)
#define HVSAN_PROBE_IN_MEMORY(operand) (1U << (21 + (operand))) /* it is given by its address */
#define HVSAN_PROBE_CONSTANT (1U << 23)				/* the second operand is */
#define HVSAN_PROBE_KCOV (1U << 24) /* it comes with its shipped address, and no place */

#define HVSAN_MAX_INPUT (1 << 20)
#define HVSAN_COMPARED_BYTES 31
#define HVSAN_MAX_COMPARISONS 2048

struct hvsan_comparison {
	__u16 place;
	__u8 kind; /* an addition has become a subtraction */
	__u8 size;
	__u8 operands[2][HVSAN_COMPARED_BYTES + 1]; /* numbers are little-endian */
};

#define HVSAN_LOG_COMPARISONS 0x1
#define HVSAN_CHECK_AT_END 0x2 /* as when a run ends */
#define HVSAN_NO_MORE_INPUTS 0x4

/* One input for the program that reads /dev/hvsan-input, and what it makes patched code do. */
struct hvsan_fuzz {
	/* Written by the monitor. */
	__u32 flags;
	__u32 input_size;
	/* Written by the agent. */
	__u32 nr_edges;
	__u32 nr_comparisons;
	__u16 edges[HVSAN_PROBE_PLACES]; /* those with a count */
	__u8 counts[HVSAN_PROBE_PLACES]; /* by a hash of the two blocks' places */
	struct hvsan_comparison comparisons[HVSAN_MAX_COMPARISONS];

	__u8 input[HVSAN_MAX_INPUT];
};

#define HVSAN_MAX_WATCHES 128
#define HVSAN_RING_EVENTS 1024
#define HVSAN_RING_RELEASES 4096
#define HVSAN_SITES 16384
/* Sites that no --watch covers. They follow the others, and their objects are only ever guarded. */
#define HVSAN_FOREIGN_SITES 32768

/* How the next object from an allocation site is watched. */
enum hvsan_site_state {
	HVSAN_SITE_EXACT,
	HVSAN_SITE_GUARD,
};

/* Config flags. */
#define HVSAN_ENABLED 0x01
#define HVSAN_WATCH_ALL 0x02
#define HVSAN_WATCH_VMALLOC 0x04
#define HVSAN_STACKTRACE 0x08
#define HVSAN_HW_TAGS 0x10
#define HVSAN_LATE_WRITES 0x20 /* their tag faults are asynchronous */
#define HVSAN_LATE_READS 0x40
#define HVSAN_SW_TAGS 0x80 /* an event's @object.start then has its pointer's tag */
/* A fault of the host for the agent to work around: see quirks/ in the agent. */
#define HVSAN_QUIRK_STALE_CODE 0x100 /* a CPU may trap at a breakpoint that has been removed */
/* How much is guarded of the allocations that no --watch covers. */
#define HVSAN_HEAP_ALL 0x200
#define HVSAN_HEAP_SAMPLED 0x400
#define HVSAN_WATCH_FUNCTIONS 0x800
#define HVSAN_LEAKS 0x1000
#define HVSAN_FAIL_ALLOC 0x2000
#define HVSAN_NO_PATCH 0x4000
#define HVSAN_KCOV 0x8000
#define HVSAN_FEEDS_INPUTS 0x80000000

struct hvsan_config {
	__u32 flags;
	__u32 window_bit;	  /* the address bit that closes a page */
	__u64 ram_end;		  /* guest-physical */
	struct hvsan_range arena; /* guest-physical */
	__u64 quarantine_bytes;
	__u32 page_sample;
	__u32 page_sample_order;
	__u32 nr_modules;
	__u32 nr_caches;
	char modules[HVSAN_MAX_WATCHES][HVSAN_NAME_SIZE];
	char caches[HVSAN_MAX_WATCHES][HVSAN_NAME_SIZE];
};

/* Checks that the agent has had to leave out. */
enum hvsan_gap {
	HVSAN_GAP_DMA_MAPPINGS,
	HVSAN_GAP_BOUNDS,
	HVSAN_GAP_SPENT_WARNING,
};

#define HVSAN_MAX_CPUS 8
#define HVSAN_UNCHECKED_TASKS 256

/*
 * Who has turned the checks off. A trap does not say which task it came from, but its stack
 * does.
 */
struct hvsan_unchecked {
	__u32 irq_depths[HVSAN_MAX_CPUS]; /* each depth counts the disables that no enable has
					     undone */
	__u64 nr_tasks;			  /* that have ever been in use */
	struct {
		__u64 stack; /* 0 if unused */
		__u32 size, depth;
	} tasks[HVSAN_UNCHECKED_TASKS];
};

/* Ring indexes run freely. Each is stored with release by its one writer. */
struct hvsan_shared {
	/* Written by the agent. */
	__u32 event_head;
	__u32 release_tail;
	__u64 not_sampled; /* allocations */
	__u64 no_room;
	__u64 gaps; /* a bit for each enum hvsan_gap */
	struct hvsan_unchecked unchecked;
	/* Written by the monitor. */
	__u32 event_tail;
	__u32 release_head;
	__u64 quarantined_bytes; /* outside the arena */
	__u64 report_waiting;	 /* a device's, for any CPU to fetch with HVSAN_OP_REPORT */
	__u64 has_bad_writes;	 /* slack may have been written while its page was closed */
	struct hvsan_config config;

	__u8 sites[HVSAN_SITES];
	struct hvsan_range releases[HVSAN_RING_RELEASES]; /* spans that have left the quarantine */
	struct hvsan_event events[HVSAN_RING_EVENTS];
};

_Static_assert(sizeof(struct hvsan_range_call) == 32, "ABI");
_Static_assert(sizeof(struct hvsan_text) == 256, "ABI");
_Static_assert(sizeof(struct hvsan_hello) == 80, "ABI");
_Static_assert(sizeof(struct hvsan_module_call) == 304, "ABI");
_Static_assert(sizeof(struct hvsan_event_call) == 392, "ABI");
_Static_assert(sizeof(struct hvsan_dma_call) == 808, "ABI");
_Static_assert(sizeof(struct hvsan_active_call) == 936, "ABI");
_Static_assert(sizeof(struct hvsan_sleep_call) == 400, "ABI");
_Static_assert(sizeof(struct hvsan_report) == 776, "ABI");
_Static_assert(sizeof(struct hvsan_variable) == 264, "ABI");
_Static_assert(sizeof(struct hvsan_leak_scan) == 112, "ABI");
_Static_assert(sizeof(struct hvsan_patch) == 112, "ABI");
_Static_assert(sizeof(struct hvsan_kernel_patch) == 288, "ABI");
_Static_assert(sizeof(struct hvsan_twin) == 88, "ABI");
_Static_assert(sizeof(struct hvsan_config) == 16440, "ABI");
_Static_assert(sizeof(struct hvsan_shared) == 487584, "ABI");

#endif
