cpp.has_header('tl/expected.hpp', required: true)

engine_arguments = []
engine_dependencies = [dependency('fmt', include_type: 'system')]
packet_path = ['base', 'match', 'packet', 'flow', 'protocol', 'detect', 'pipeline']
# In units this large GCC would soon stop inlining. At -O3 it sees an overflow in fmt that cannot be.
for_speed = ['-O3', '--param=inline-unit-growth=200', '-fno-plt', '-Wno-stringop-overflow']
# x86's `rep stos` and `rep movs` are slow to start, and most of what is cleared or copied is small.
for_speed += cpp.get_supported_arguments('-mmemset-strategy=vector_loop:256:noalign,libcall:-1:noalign',
                                         '-mmemcpy-strategy=vector_loop:256:noalign,libcall:-1:noalign')
# These load the rules. At -O3, GCC 12 also sees an overlap in std::string that cannot be.
loading = ['pattern', 'plan', 'rule', 'compile']
for_loading = for_speed + ['-Wno-restrict']

# A library for each folder, which a unity build compiles as one file.
engine_libraries = []
packet_path_sources = {}
foreach folder : ['base', 'pattern', 'plan', 'match', 'packet', 'flow', 'protocol', 'rule', 'compile',
                  'detect', 'pipeline', 'backends', 'circuit']
  subdir(folder)
  if whole_program and folder in packet_path
    packet_path_sources += {folder: sources}
  else
    engine_libraries += static_library(folder, sources, include_directories: root,
      cpp_args: [engine_arguments, whole_program and folder in loading ? for_loading : []],
      dependencies: engine_dependencies)
  endif
endforeach

# Profile-guided optimisation: the packet path is first built to count its branches, and is run on
# traffic that the build makes up.
trains = (whole_program and get_option('training') and get_option('unity') == 'on'
  and meson.can_run_host_binaries())
trained = []
if trains
  for_speed += '--param=profile-func-internal-id=1'
  instrumented = []
  profiles = []
  foreach folder, sources : packet_path_sources
    profiles += meson.current_build_dir() / folder + '.gcda'
    instrumented += static_library(folder + '_instrumented', sources, include_directories: root,
      cpp_args: [engine_arguments, for_speed, '-fprofile-generate', '-w',
                 '-dumpbase', meson.current_build_dir() / folder],
      dependencies: engine_dependencies)
  endforeach
  training = executable('training', '../scripts/training.cpp', include_directories: root,
    dependencies: [engine_dependencies, dependency('libpcap')],
    link_with: [instrumented, engine_libraries], link_args: '-fprofile-generate')
  inputs = custom_target(output: ['training.rules', 'training.pcap'],
    command: [find_program('python3'), '-B', files('../scripts/training_inputs.py'), '@OUTPUT@'],
    depend_files: '../scripts/packets.py')
  trained = custom_target(input: inputs, output: 'trained.h',
    command: [training, '@INPUT@', '@OUTPUT@', profiles])
endif

foreach folder, sources : packet_path_sources
  # What the training has not reached is still compiled for speed.
  by_profile = not trains ? [] : [
    '-fprofile-use', '-fprofile-partial-training', '-include', trained.full_path(),
    '-dumpbase', meson.current_build_dir() / folder]
  engine_libraries += static_library(folder, sources, trained, include_directories: root,
    cpp_args: [engine_arguments, for_speed, '-flto', by_profile,
               get_option('tests') ? '-ffat-lto-objects' : []],
    dependencies: engine_dependencies)
endforeach

engine = declare_dependency(
  include_directories: root,
  compile_args: engine_arguments,
  dependencies: engine_dependencies,
  link_with: engine_libraries)

# So that the linter sees it.
if not trains
  executable('training', '../scripts/training.cpp', dependencies: [engine, dependency('libpcap')],
    build_by_default: false)
endif
