sources = files(
  'diagnostic.cpp',
  'anomaly.cpp',
  'pool.cpp',
  'text.cpp',
)
