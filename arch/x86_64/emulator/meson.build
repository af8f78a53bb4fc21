sources += files(
  'accesses.c', 'alu.c', 'decode.c', 'execute.c', 'memory.c', 'repeat.c', 'semantics.c',
)
