sources = files(
  'cores.cpp',
  'doorbell.cpp',
  'file.cpp',
  'log.cpp',
  'process.cpp',
  'signals.cpp',
)
