sources = files(
  'file.cpp',
  'log.cpp',
  'process.cpp',
  'signals.cpp',
)
