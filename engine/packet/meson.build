engine_sources += files(
  'address.cpp',
)
