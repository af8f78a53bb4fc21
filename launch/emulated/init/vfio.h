/* SPDX-License-Identifier: MIT */
/* The emulated host's devices that are meant for a guest. */
#ifndef HVSAN_LAUNCH_EMULATED_INIT_VFIO_H
#define HVSAN_LAUNCH_EMULATED_INIT_VFIO_H

/* Do for each what an administrator would: bind it to vfio-pci, and let the user have it. */
void give_devices_to_vfio(void);

#endif
