engine_dependencies += dependency('libpcre2-8', include_type: 'system')
sources = files(
  'bitparallel.cpp',
  'exact_scan.cpp',
  'fallback.cpp',
  'literal_keys.cpp',
  'literal_scan.cpp',
  'literal_scan_avx2.cpp',
  'literal_scan_avx512.cpp',
  'literal_scan_neon.cpp',
  'literal_table.cpp',
  'pcre.cpp',
  'regex.cpp',
  'shift_and.cpp',
  'start_filter.cpp',
)
