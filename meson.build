project(
  'hvsan', 'c',
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>= 1.0',
  default_options: ['c_std=gnu11', 'warning_level=2', 'werror=true', 'buildtype=debugoptimized'],
)

cc = meson.get_compiler('c')
arch = host_machine.cpu_family().replace('aarch64', 'arm64')
assert(arch in ['arm64', 'x86_64'], 'hvsan runs on x86-64 and on arm64')
add_project_arguments(
  '-D_GNU_SOURCE',
  cc.get_supported_arguments(
    '-Wshadow', '-Wformat=2', '-Wmissing-prototypes', '-Wstrict-prototypes', '-Wundef', '-Wvla',
    '-Wwrite-strings', '-Wno-unused-parameter',
  ),
  language: 'c',
)
includes = include_directories('.', 'arch' / arch)

libexecdir = get_option('libexecdir') / 'hvsan'
datadir = get_option('datadir') / 'hvsan'
config = configuration_data()
config.set_quoted('HVSAN_VERSION', meson.project_version())
config.set_quoted('HVSAN_PREFIX', get_option('prefix'))
config.set_quoted('HVSAN_LIBEXECDIR', libexecdir)
config.set_quoted('HVSAN_DATADIR', datadir)
config.set('HVSAN_NATIVE_TARGET', 'TARGET_' + arch.to_upper())
# The runtimes of sanitizers and gcov make system calls of their own, and check more than fortify.
instrumented = get_option('b_sanitize') != 'none' or get_option('b_coverage')
config.set10('HVSAN_CONFINED', not instrumented)
configure_file(output: 'config.h', configuration: config)

# Each folder adds to these. Everything but main() goes into one library, which the tests link too.
sources = []
deps = [dependency('threads')]

subdir('util')
subdir('shadow')
subdir('arch')
subdir('patch')
subdir('monitor')
subdir('guest-agent/init')
subdir('vmm')
subdir('results')
subdir('launch')
subdir('libvirt')
subdir('fuzz')
subdir('syzkaller')
subdir('cli')

hardening = cc.get_supported_arguments('-fstack-protector-strong', '-fstack-clash-protection')
if not instrumented and get_option('optimization') != '0'
  hardening += ['-U_FORTIFY_SOURCE', '-D_FORTIFY_SOURCE=2']
endif

core = static_library(
  'hvsan', sources, c_args: hardening, include_directories: includes, dependencies: deps,
)
core_dep = declare_dependency(link_with: core, include_directories: includes, dependencies: deps)

executable(
  'hvsan', 'cli/main.c',
  c_args: hardening,
  link_args: ['-Wl,-z,relro,-z,now,-z,noexecstack'],
  pie: true,
  dependencies: core_dep,
  install: true,
)

# syzkaller starts its back end with no arguments, so a second name says what is wanted.
run_command('ln', '-sfn', 'hvsan', meson.project_build_root() / 'hvsan-syzkaller', check: true)
install_symlink('hvsan-syzkaller', pointing_to: 'hvsan', install_dir: get_option('bindir'))

# For the programs that hvsan fuzz runs in a guest.
static_library(
  'hvsan-fuzz', 'guest-agent/init/fuzz/library.c',
  include_directories: includes,
  override_options: ['b_sanitize=none', 'b_coverage=false'],
  install: true,
)

# hvsan builds the agent when it meets a kernel. In the build folder it finds the source by a link.
run_command(
  'ln', '-sfn', meson.project_source_root() / 'guest-agent', meson.project_build_root() / 'agent-source',
  check: true,
)

subdir('packaging')
subdir('tests')
