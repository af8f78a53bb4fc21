subdir('emulator')
sources += files('cpu.c', 'paging.c', 'unwind/record.c', 'unwind/walk.c')
if import('fs').exists('kvm/meson.build')
  subdir('kvm')
endif
