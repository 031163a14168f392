sources = files(
  'cores.cpp',
  'doorbell.cpp',
  'file.cpp',
  'log.cpp',
  'passwords.cpp',
  'process.cpp',
  'signals.cpp',
)
