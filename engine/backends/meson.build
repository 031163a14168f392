sources = files(
  'bit_parallel_emulator.cpp',
  'emulator.cpp',
  'engines.cpp',
  'literal_emulator.cpp',
  'mnfau_emulator.cpp',
  'nfa_split_emulator.cpp',
  'plan_engines.cpp',
  'plan_matcher.cpp',
  'set_plans.cpp',
  'systolic_emulator.cpp',
)

hyperscan = dependency('libhs', required: get_option('hyperscan'), include_type: 'system')
if hyperscan.found()
  sources += files('hyperscan.cpp')
  engine_dependencies += hyperscan
  engine_arguments += '-DFYKE_HYPERSCAN'
endif
