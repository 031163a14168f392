engine_sources += files(
  'engines.cpp',
)

hyperscan = dependency('libhs', required: get_option('hyperscan'), include_type: 'system')
if hyperscan.found()
  engine_sources += files('hyperscan.cpp')
  engine_dependencies += hyperscan
  engine_arguments += '-DFYKE_HYPERSCAN'
endif
