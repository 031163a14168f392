sources = files(
  'cores.cpp',
  'doorbell.cpp',
  'file.cpp',
  'input_stream.cpp',
  'json.cpp',
  'log.cpp',
  'output_file.cpp',
  'passwords.cpp',
  'process.cpp',
  'signals.cpp',
)
