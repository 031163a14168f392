test('base', executable('base_test', files(
  'base/diagnostic_test.cpp',
), dependencies: [engine, gtest]), protocol: 'gtest')
