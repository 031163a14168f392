sources = files(
  'decoder.cpp',
  'json_reader.cpp',
  'log_input.cpp',
  'log_source.cpp',
  'redis_source.cpp',
  'source.cpp',
)
