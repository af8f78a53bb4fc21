unit_sources += files(
  'complaint_test.c', 'guest_scan_test.c', 'inlined_test.c', 'render_test.c', 'sample.c',
)
