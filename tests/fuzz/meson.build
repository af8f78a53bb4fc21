# The targets go into the unit tests, which replay their corpus; or else into libFuzzer programs.
fuzz_replay = []
fuzz_replay_arm64 = []
if arch != 'x86_64'
  subdir_done()
endif

corpus = custom_target(
  output: 'corpus',
  command: [find_program('make_corpus.py'), '@OUTPUT@'],
  build_always_stale: true,
  build_by_default: not get_option('unit_tests').disabled() or get_option('fuzzers'),
)
configure_file(output: 'paths.h', configuration: {'CORPUS': '"@0@"'.format(corpus.full_path())})

common = files('../e2e/patch_all/loader.c', 'input.c', 'targets/machine.c', 'targets/patch.c')
targets_arm64 = common + util_sources + files('targets/arm64.c') + patch_sources
targets = common + files(
  'scratch.c', 'targets/hypercalls.c', 'targets/kernel.c', 'targets/p9.c', 'targets/text.c',
  'targets/virtio.c', 'targets/x86_64.c',
)
if not libvirt.disabled()
  targets += files('targets/libvirt.c')
endif
fuzz_replay = [targets, files('replay.c')]
fuzz_replay_arm64 = [targets_arm64, files('replay.c')]

if get_option('fuzzers')
  # The unit tests' rigs assert with Criterion.
  executable(
    'fuzz', targets, 'libfuzzer.c',
    '../unit/devices/rig.c', '../unit/report/sample.c', '../unit/x86_64/guest.c',
    c_args: '-DFUZZER',
    link_args: '-fsanitize=fuzzer',
    dependencies: [core_dep, dependency('criterion')],
  )
  executable(
    'fuzz-arm64', targets_arm64, arm64_sources, 'libfuzzer.c', '../unit/arm64/guest.c',
    c_args: ['-DFUZZER', '-mcx16'],
    link_args: '-fsanitize=fuzzer',
    include_directories: include_directories('../..', '../../arch/arm64'),
    dependencies: [dependency('criterion'), dependency('zlib')],
  )
endif
