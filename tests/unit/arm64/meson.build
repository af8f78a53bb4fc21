arm64_tests = files(
  'decode_test.c', 'emulate_test.c', 'exclusive_test.c', 'guest.c', 'paging_test.c',
  'pt_regs_test.c', 'unwind_test.c',
)

if arch == 'arm64'
  unit_sources += arm64_tests + files('native_test.c')
  subdir_done()
endif

# The emulator is plain C, so it is tested on other machines too, where the sanitizers are.
unit_arm64 = executable(
  'unit', arm64_tests, arm64_sources, fuzz_replay_arm64,
  c_args: '-mcx16',
  include_directories: include_directories('../../..', '../../../arch/arm64'),
  dependencies: [criterion, dependency('threads'), dependency('zlib')],
)
test('unit-arm64', unit_arm64)
