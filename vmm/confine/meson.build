sources += files('confine.c', 'filter.c')
deps += dependency('libseccomp', version: '>= 2.4')
