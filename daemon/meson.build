daemon_dependencies = [
  engine,
  dependency('libarchive'),
  dependency('dl'),
  dependency('libnftables'),
  dependency('libpcap'),
  dependency('libsystemd'),
  dependency('libxxhash'),
  dependency('spdlog', include_type: 'system'),
  dependency('threads'),
  dependency('yaml-cpp', include_type: 'system'),
  dependency('zlib'),
]
daemon_libraries = []

foreach folder : ['system', 'settings', 'ports', 'devices', 'alerts', 'worker', 'control']
  subdir(folder)
  daemon_libraries += static_library(folder, sources, dependencies: daemon_dependencies)
endforeach

daemon = declare_dependency(dependencies: daemon_dependencies, link_with: daemon_libraries)

subdir('commands')
