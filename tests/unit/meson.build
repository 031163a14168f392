test('base', executable('base_test', files(
  'base/diagnostic_test.cpp',
), dependencies: [engine, gtest]), protocol: 'gtest')

test('literal_scan', executable('literal_scan_test', files(
  'match/literal_scan_test.cpp',
), dependencies: [engine, gtest]), protocol: 'gtest', timeout: 300)
