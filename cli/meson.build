sources += files(
  'build.c', 'command_line.c', 'doctor.c', 'domain.c', 'emulate.c', 'fuzz.c', 'options.c', 'run.c', 'syzkaller.c',
)
