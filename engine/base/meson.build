sources = files(
  'diagnostic.cpp',
  'pool.cpp',
  'text.cpp',
)
