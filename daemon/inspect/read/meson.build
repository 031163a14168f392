sources = files(
  'decoder.cpp',
  'json_reader.cpp',
  'log_input.cpp',
  'log_record.cpp',
  'log_source.cpp',
  'parsed_eve.cpp',
  'redis_source.cpp',
  'second_reading.cpp',
  'source.cpp',
)
