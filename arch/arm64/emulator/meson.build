arm64_sources += files(
  'alu.c', 'decode.c', 'exclusive.c', 'execute.c', 'interpret.c', 'memory.c', 'mops.c',
  'other_forms.c', 'routine.c',
)
