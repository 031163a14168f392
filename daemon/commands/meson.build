command_sources = files(
  'check.cpp',
  'command.cpp',
  'ctl.cpp',
  'hw.cpp',
  'hw_generate.cpp',
  'main.cpp',
  'progress.cpp',
  'regex_report.cpp',
  'replay.cpp',
  'run.cpp',
  'scan.cpp',
  'sensor.cpp',
)
