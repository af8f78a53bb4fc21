sources += files(
  'config.c', 'machine.c', 'methods.c', 'pool.c', 'rpc.c', 'runs.c', 'syzkaller.c', 'titles.c',
)
