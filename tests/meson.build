subdir('fuzz')
subdir('unit')

# Made-up kernels have no headers, so tests/e2e/rogue_test.sh prepares them with this.
executable('unpack-kernel', 'e2e/rogue/unpack.c', dependencies: core_dep)
# For tests/e2e/hook_table_test.sh, whose kernels have no headers either.
executable('resolve-hooks', 'e2e/hook_table/resolve.c', dependencies: core_dep)

# For tests/e2e/patch_all_test.sh. The patcher is plain C, so arm64's runs on any machine.
patch_modules = files('e2e/patch_all/loader.c', 'e2e/patch_all/main.c')
executable('patch-modules-' + arch, patch_modules, dependencies: core_dep)
if arch != 'arm64'
  executable(
    'patch-modules-arm64', patch_modules, patch_sources, arm64_sources, util_sources,
    c_args: '-mcx16',
    include_directories: include_directories('..', '../arch/arm64'),
    dependencies: [dependency('threads'), dependency('zlib')],
  )
endif
