arm64_sources = common_arch_sources + files(
  'cpu.c', 'debug.c', 'paging.c', 'patch/emit.c', 'patch/read.c', 'unwind/record.c',
  'unwind/walk.c',
)
subdir('emulator')
if arch == 'arm64'
  sources += arm64_sources
  subdir('kvm')
endif
