sources += files(
  'board_' + arch + '.c',
  'channel.c',
  'console_watch.c',
  'devices.c',
  'memory.c',
  'run.c',
  'vcpu.c',
  'vm.c',
)
