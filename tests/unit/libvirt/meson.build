if not libvirt.disabled()
  unit_sources += files('arguments_test.c', 'qmp_test.c')
endif
