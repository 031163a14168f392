trials = static_library('trials', 'trials.cpp', dependencies: regex_support)

test('conformance', executable('conformance_test', files(
  'conformance_test.cpp',
  'plans_test.cpp',
), link_with: trials, dependencies: regex_support), protocol: 'gtest', timeout: 3600)

test('circuits', executable('circuits_test', 'circuits_test.cpp', 'one_circuit_test.cpp',
  'served_card.cpp',
  cpp_args: '-DFYKE_PROGRAM="@0@"'.format(fyke.full_path()),
  link_with: trials, dependencies: [daemon, regex_support, sensor_support]),
  depends: fyke,
  env: {'XDG_CACHE_HOME': meson.project_build_root() / 'test-cache'},
  protocol: 'gtest', timeout: 3600)
