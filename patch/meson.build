patch_sources = files(
  'block_map.c', 'blocks.c', 'callees.c', 'coverage.c', 'detours.c', 'emit.c', 'image.c',
  'liveness.c', 'mapping.c', 'patch.c', 'plan.c', 'spans.c', 'survey.c', 'twin.c', 'write.c',
  'kernel/batch.c', 'kernel/doors.c', 'kernel/draft.c', 'kernel/outline.c', 'kernel/plans.c', 'kernel/rules.c',
  'kernel/sweep.c', 'kernel/tables.c', 'kernel/text.c',
  'probes/block.c', 'probes/bounds.c', 'probes/edges.c', 'probes/kcov.c', 'probes/operands.c',
  'probes/path.c', 'probes/probes.c',
)
sources += patch_sources
