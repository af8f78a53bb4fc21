# SPDX-License-Identifier: MIT
# For --instrument. Every make of the build reads this first, by way of MAKEFILES, with
# HVSAN_CHECKS (inline or outline) and HVSAN_SHADOW_OFFSET in its environment.
hvsan-dir := $(dir $(lastword $(MAKEFILE_LIST)))

# Kbuild then hands out the flags and heeds KASAN_SANITIZE. C code still sees a stock configuration.
override CONFIG_KASAN := y

# A function with fewer accesses than this has its checks inline.
hvsan-threshold := $(if $(filter inline,$(HVSAN_CHECKS)),10000,0)

override CFLAGS_KASAN := -fsanitize=kernel-address -fasan-shadow-offset=$(HVSAN_SHADOW_OFFSET) \
	--param asan-instrumentation-with-call-threshold=$(hvsan-threshold) \
	--param asan-stack=1 --param asan-globals=1 --param asan-instrument-allocas=1 \
	-Wno-error=frame-larger-than= -include $(hvsan-dir)prelude.h
override CFLAGS_KASAN_NOSANITIZE :=

# What Kbuild generates is not the user's code: a module that is exempt as a whole needs no hvsan.
%.mod.o %module-common.o: KASAN_SANITIZE := n

# In this form it adds to what the module's own Kbuild file sets.
%.symvers: override KBUILD_EXTRA_SYMBOLS += $(hvsan-dir)runtime.symvers
