deps += cc.find_library('Zydis')
sources += files('cpu.c', 'paging.c')
subdir('emulator')
sources += files('unwind/flow.c', 'unwind/frame.c', 'unwind/orc.c', 'unwind/walk.c')
