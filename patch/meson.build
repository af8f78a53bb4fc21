patch_sources = files('emit.c', 'image.c', 'liveness.c', 'patch.c', 'plan.c', 'survey.c', 'twin.c')
sources += patch_sources
