engine_sources += files(
  'bit_parallel.cpp',
)
