sources += files(
  'breakpoints.c', 'commands.c', 'core.c', 'debugger.c', 'halt.c', 'packet.c', 'shipped.c', 'stub.c',
)
