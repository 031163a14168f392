test('rtl', executable('rtl_test', files(
  'cost_test.cpp',
  'fitting_test.cpp',
  'literal_plan_test.cpp',
  'literal_trials.cpp',
  'real_jobs_test.cpp',
  'rtl_test.cpp',
  'rtl_tools.cpp',
  'shell_test.cpp',
  'systolic_test.cpp',
), dependencies: [daemon, regex_support]),
  env: {'XDG_CACHE_HOME': meson.project_build_root() / 'test-cache'},
  protocol: 'gtest', timeout: 600)

test('equivalence', executable('equivalence_test', 'equivalence.cpp', 'equivalence_test.cpp',
  cpp_args: '-DFYKE_RTL_TESTS="@0@"'.format(meson.current_source_dir()),
  dependencies: [daemon, regex_support]), protocol: 'gtest', timeout: 1200)
