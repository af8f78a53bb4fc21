sources += files(
  'bars.c', 'config.c', 'container.c', 'device.c', 'interrupts.c', 'routes.c', 'sysfs.c',
)
