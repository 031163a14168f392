cpp.has_header('tl/expected.hpp', required: true)

engine_arguments = []
engine_dependencies = [dependency('fmt', include_type: 'system')]
engine_libraries = []
packet_path = ['base', 'match', 'packet', 'flow', 'protocol', 'detect', 'pipeline']
# In units this large GCC would soon stop inlining. At -O3 it sees an overflow in fmt that cannot be.
for_speed = ['-flto', '-ffat-lto-objects', '-O3', '--param=inline-unit-growth=200', '-fno-plt',
             '-Wno-stringop-overflow']

# A library for each folder, which a unity build compiles as one file.
foreach folder : ['base', 'pattern', 'plan', 'match', 'packet', 'flow', 'protocol', 'rule', 'compile',
                  'detect', 'pipeline', 'backends', 'circuit']
  subdir(folder)
  engine_libraries += static_library(folder, sources,
    include_directories: root,
    cpp_args: [engine_arguments, whole_program and folder in packet_path ? for_speed : []],
    dependencies: engine_dependencies)
endforeach

engine = declare_dependency(
  include_directories: root,
  compile_args: engine_arguments,
  dependencies: engine_dependencies,
  link_with: engine_libraries)
