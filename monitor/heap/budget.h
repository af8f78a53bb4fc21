/* SPDX-License-Identifier: MIT */
/*
 * The trap budget: how many traps an allocation site may cost before its objects only get guards.
 *
 * The budget is the site's and not the object's, because a hot site makes objects without end. A
 * shared allowance on top keeps a small driver exact throughout, even if one site is a bit busy.
 */
#ifndef HVSAN_MONITOR_HEAP_BUDGET_H
#define HVSAN_MONITOR_HEAP_BUDGET_H

#include <stdbool.h>
#include <stdint.h>

#include "guest-agent/abi.h"

#define BUDGET_SITE 512
#define BUDGET_SAMPLED_SITE 32
#define BUDGET_SHARED 16384
/* A file system has a thousand sites, so after this many traps in all each gets fewer. */
#define BUDGET_AMPLE 65536
#define BUDGET_LATE_SITE 128
/*
 * A trap is idle if it could find nothing: its instruction has a check, or has made the same access
 * before. Those only buy the chance of another trap. After so many on the objects that one module
 * uses, a site of those gets few. So a busy module takes nothing from a quiet one.
 */
#define BUDGET_IDLE_AMPLE 2048
#define BUDGET_IDLE_SITE 32
#define BUDGET_USERS 1024
#define BUDGET_SEEN_BITS 14
/* A hot site gets this many traps again after so many guarded objects, then after twice as many. */
#define BUDGET_RETRY 64
#define BUDGET_IDLE_RETRY 16
#define BUDGET_FIRST_BACKOFF 256
/* An object that is freed in place may cost its neighbours this many, and fewer after so many in
 * all. */
#define BUDGET_IN_PLACE 256
#define BUDGET_IN_PLACE_AMPLE 8192
#define BUDGET_LATE_IN_PLACE 8

/* Starts out zeroed. */
struct budget {
	uint64_t all_spent;
	uint64_t idle_spent[BUDGET_USERS]; /* by the sites' users */
	uint64_t in_place_spent;
	uint32_t shared_spent;
	struct site_budget {
		uint32_t spent;
		uint32_t idle_spent;
		uint32_t user;	  /* 0 until a patched module touches one of its objects */
		uint32_t backoff; /* 0 while the site is cold */
		uint32_t guarded; /* objects since it last got traps */
	} sites[HVSAN_SITES];
	/* Hashes of accesses. The newer of two wins a place. */
	uint32_t seen[1 << BUDGET_SEEN_BITS];
};

/* Note an access at @offset in an object of @size bytes. True if @pc has made it before. */
bool budget_has_seen(struct budget *budget, unsigned int site, uint64_t pc, uint64_t offset,
		     uint64_t size);

static inline void budget_set_user(struct budget *budget, unsigned int site, unsigned int serial)
{
	budget->sites[site].user = serial % BUDGET_USERS;
}

/* Pay for a trap. False if the site cannot: its objects are then to be guarded. */
bool budget_spend(struct budget *budget, unsigned int site, bool sampled, bool idle);
/* Pay for the @nth trap on the page of an object that was freed in place. */
bool budget_spend_in_place(struct budget *budget, unsigned int nth);
/* Count a guarded object. True if the site's next one is to be watched exactly. */
bool budget_retry(struct budget *budget, unsigned int site);

#endif
