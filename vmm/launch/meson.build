sources += files(
  'direct.c',
  'emulated/image.c',
  'emulated/link.c',
  'emulated/qemu.c',
  'emulated/session.c',
  'guest/agent.c',
  'guest/kbuild.c',
  'guest/kernel.c',
  'guest/kernel_needs.c',
  'guest/module_file.c',
  'guest/module_tree.c',
  'guest/modules.c',
  'host/cache.c',
  'host/cpio.c',
  'host/lock.c',
  'host/messages.c',
  'host/process.c',
  'host/resources.c',
  'host/stop.c',
  'host/terminal.c',
  'initramfs.c',
  'launch.c',
  'nested.c',
  'verdict.c',
)
deps += [dependency('libarchive'), dependency('libelf'), dependency('libkmod'), dependency('nettle')]

# It runs before any library can be reached, so it is static, which the sanitizers cannot be.
executable(
  'hvsan-host-init',
  'emulated/init/main.c', 'emulated/init/system.c', 'emulated/link.c',
  '../../util/file.c', '../../util/string_list.c', '../../util/text.c',
  include_directories: includes,
  link_args: ['-static', '-s'],
  override_options: ['b_sanitize=none', 'b_pie=false'],
  install: true,
  install_dir: libexecdir,
)
