unit_sources += files(
  'cpu_test.c', 'decode_test.c', 'emulate_test.c', 'guest.c', 'native_test.c', 'twin.c',
)
