test('conformance', executable('conformance_test', files(
  'conformance_test.cpp',
  'plans_test.cpp',
  'trials.cpp',
), dependencies: regex_support), protocol: 'gtest', timeout: 3600)
