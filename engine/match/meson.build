engine_dependencies += dependency('libpcre2-8', include_type: 'system')
engine_sources += files(
  'bitparallel.cpp',
  'literal_scan.cpp',
  'literal_table.cpp',
  'pcre.cpp',
)
