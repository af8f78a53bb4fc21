tiny_kernel = custom_target(
  input: 'inputs/kernel.S',
  output: 'tiny-vmlinux',
  command: [
    cc.cmd_array(), '-g', '-nostdlib', '-static', '-Wl,--build-id,-e,_stext',
    '-Wl,-Ttext-segment=0xffffffff82000000', '@INPUT@', '-o', '@OUTPUT@',
  ],
)
tiny_driver = custom_target(
  input: 'inputs/driver/driver.c',
  output: 'tiny-driver.ko',
  command: [
    cc.cmd_array(), '-g', '-O2', '-fno-optimize-sibling-calls', '-fno-pic', '-mcmodel=kernel',
    '-I', meson.project_source_root(), '-c', '@INPUT@', '-o', '@OUTPUT@',
  ],
)
inputs = configure_file(
  output: 'inputs.h',
  configuration: {
    'TINY_KERNEL': '"@0@"'.format(tiny_kernel.full_path()),
    'TINY_DRIVER': '"@0@"'.format(tiny_driver.full_path()),
  },
)

unit_sources += [tiny_kernel, tiny_driver] + files(
  'fixture.c', 'flat_test.c', 'image_test.c', 'kernel_test.c', 'loader.c', 'made_up.c',
  'module_test.c', 'prototypes_test.c', 'unwind_test.c',
)
