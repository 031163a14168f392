cpp.has_header('tl/expected.hpp', required: true)

engine_sources = []
engine_arguments = []
engine_dependencies = [dependency('fmt', include_type: 'system')]

subdir('base')
subdir('pattern')
subdir('plan')
subdir('match')
subdir('packet')
subdir('flow')
subdir('app')
subdir('rule')
subdir('detect')
subdir('backends')
subdir('circuit')

engine = declare_dependency(
  include_directories: root,
  compile_args: engine_arguments,
  dependencies: engine_dependencies,
  link_with: static_library('engine', engine_sources,
    include_directories: root,
    cpp_args: engine_arguments,
    dependencies: engine_dependencies))
