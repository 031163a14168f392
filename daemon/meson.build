daemon_dependencies = [
  engine,
  dependency('cpp-httplib', include_type: 'system'),
  dependency('hiredis').partial_dependency(link_args: true),
  dependency('libarchive'),
  dependency('libmaxminddb'),
  dependency('dl'),
  dependency('libpcap'),
  dependency('libsystemd'),
  dependency('libxxhash'),
  dependency('RapidJSON', include_type: 'system'),
  dependency('spdlog', include_type: 'system'),
  dependency('threads'),
  dependency('yaml-cpp', include_type: 'system'),
  dependency('zlib'),
]
daemon_libraries = []

foreach folder : ['system', 'settings', 'ports', 'devices', 'log', 'worker', 'control']
  subdir(folder)
  daemon_libraries += static_library(folder, sources, dependencies: daemon_dependencies)
endforeach

# What `fyke alerts` and `fyke explain` are made of, apart so that the sensor's part builds quickly.
simdjson = dependency('simdjson', include_type: 'system')
foreach folder : ['read', 'view', 'explain']
  subdir('inspect' / folder)
  daemon_libraries += static_library(folder, sources,
    dependencies: [daemon_dependencies, simdjson])
endforeach

subdir('card')
daemon_libraries += static_library('card', sources,
  dependencies: [daemon_dependencies, simdjson, dependency('fuse3', include_type: 'system')])

daemon = declare_dependency(dependencies: daemon_dependencies, link_with: daemon_libraries)

subdir('commands')
