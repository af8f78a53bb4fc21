unit_sources += files(
  '9p_test.c', 'bus_test.c', 'console_test.c', 'console_watch_test.c', 'pci_test.c', 'queue_test.c',
  'rig.c', 'uart_test.c', 'vfio_sysfs_test.c', 'vfio_test.c',
)
