deps += cc.find_library('Zydis')
sources += files('cpu.c', 'paging.c')
subdir('emulator')
