subdir('fuzz')
subdir('unit')

# Made-up kernels have no headers, so tests/e2e/rogue_test.sh prepares them with this.
executable('unpack-kernel', 'e2e/rogue/unpack.c', dependencies: core_dep)
# For tests/e2e/hook_table_test.sh, whose kernels have no headers either.
executable('resolve-hooks', 'e2e/hook_table/resolve.c', dependencies: core_dep)
