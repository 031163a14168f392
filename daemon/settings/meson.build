sources = files(
  'archive.cpp',
  'keys.cpp',
  'rule_files.cpp',
  'service_keys.cpp',
  'settings.cpp',
  'tuning_keys.cpp',
  'values.cpp',
  'yaml.cpp',
)
