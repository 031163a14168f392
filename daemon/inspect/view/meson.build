sources = files(
  'detail.cpp',
  'filter.cpp',
  'page.cpp',
  'rule_index.cpp',
  'summary.cpp',
  'terminal.cpp',
)
