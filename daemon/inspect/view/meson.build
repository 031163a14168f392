sources = files(
  'detail.cpp',
  'filter.cpp',
  'page.cpp',
  'rule_book.cpp',
  'summary.cpp',
  'terminal.cpp',
)
