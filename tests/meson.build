subdir('fuzz')
subdir('unit')

# Made-up kernels have no headers, so tests/e2e/rogue_test.sh prepares them with this.
executable('unpack-kernel', 'e2e/rogue/unpack.c', dependencies: core_dep)
