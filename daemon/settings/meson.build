sources = files(
  'alert_fields.cpp',
  'alert_settings.cpp',
  'archive.cpp',
  'keys.cpp',
  'rule_files.cpp',
  'rule_text.cpp',
  'service_keys.cpp',
  'settings.cpp',
  'tuning_keys.cpp',
  'values.cpp',
  'yaml.cpp',
  'yaml_secrets.cpp',
)
