criterion = dependency('criterion', required: get_option('unit_tests'))
if not criterion.found()
  subdir_done()
endif

unit_sources = files('text_test.c')

subdir(arch)
subdir('config')
subdir('devices')
subdir('launch')
subdir('libvirt')
subdir('monitor')
subdir('output')
subdir('report')
subdir('shadow')
subdir('symbols')

unit = executable(
  'unit', unit_sources,
  dependencies: [core_dep, criterion],
)
test('unit', unit)
