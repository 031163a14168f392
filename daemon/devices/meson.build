sources = files(
  'audit.cpp',
  'bench.cpp',
  'cache.cpp',
  'circuit_folder.cpp',
  'connections.cpp',
  'content_hash.cpp',
  'design.cpp',
  'driver.cpp',
  'manifest.cpp',
  'model_build.cpp',
  'packets.cpp',
  'routing.cpp',
  'shell_emulator.cpp',
  'simulation.cpp',
  'synthesis.cpp',
  'test_vectors.cpp',
  'transport.cpp',
  'verilator.cpp',
)

sources += custom_target(output: 'embedded.cpp', depfile: 'embedded.d',
  command: [find_program('python3'), files('../../scripts/embed.py'), meson.project_source_root(),
    '@OUTPUT@', '@DEPFILE@'])
