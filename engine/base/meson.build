engine_sources += files(
  'diagnostic.cpp',
  'text.cpp',
)
