sources += files('image/elf_view.c', 'image/stream.c', 'kernel_image.c')
deps += [dependency('libarchive'), dependency('zlib')]
