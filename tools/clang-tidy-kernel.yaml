# For kernel modules. Beyond what .clang-tidy leaves out, these are checks that the kernel's own
# macros set off; and the analyzer's model of malloc, since test modules misuse memory on purpose.
Checks: >
  bugprone-*,
  clang-analyzer-*,
  misc-*,
  readability-duplicate-include,
  readability-else-after-return,
  readability-function-size,
  readability-misleading-indentation,
  readability-misplaced-array-index,
  readability-redundant-control-flow,
  -bugprone-branch-clone,
  -bugprone-easily-swappable-parameters,
  -bugprone-implicit-widening-of-multiplication-result,
  -bugprone-narrowing-conversions,
  -bugprone-reserved-identifier,
  -bugprone-sizeof-expression,
  -bugprone-suspicious-string-compare,
  -clang-analyzer-core.uninitialized.Assign,
  -clang-analyzer-deadcode.DeadStores,
  -clang-analyzer-security.insecureAPI.*,
  -clang-analyzer-unix.Malloc,
  -clang-analyzer-valist.Uninitialized,
  -misc-redundant-expression,
  -misc-unused-parameters
WarningsAsErrors: '*'
CheckOptions:
  - { key: readability-function-size.LineThreshold, value: 80 }
