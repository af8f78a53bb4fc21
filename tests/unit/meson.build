unit_sources = files('text_test.c')

subdir(arch)

unit = executable(
  'unit', unit_sources,
  dependencies: [core_dep, dependency('criterion')],
  build_by_default: false,
)
test('unit', unit)
