test('matcher_circuits', executable('matcher_test', files(
  'matcher_bench.cpp',
  'matcher_test.cpp',
), cpp_args: '-DFYKE_SOURCE_DIR="@0@"'.format(meson.project_source_root()),
  dependencies: [daemon, regex_support]), protocol: 'gtest', timeout: 600)
