unit_sources = files('text_test.c')

subdir(arch)
subdir('config')
subdir('monitor')
subdir('output')
subdir('report')
subdir('shadow')
subdir('symbols')

unit = executable(
  'unit', unit_sources,
  dependencies: [core_dep, dependency('criterion')],
  build_by_default: false,
)
test('unit', unit)
