daemon_dependencies = [
  engine,
  dependency('libarchive'),
  dependency('dl'),
  dependency('libpcap'),
  dependency('libxxhash'),
  dependency('spdlog', include_type: 'system'),
  dependency('threads'),
  dependency('yaml-cpp', include_type: 'system'),
  dependency('zlib'),
]

# Apart, so that DPDK's forced header and -march reach no other file.
dpdk = dependency('libdpdk', version: '>= 22.11', include_type: 'system')
dpdk_ports = static_library('dpdk_ports', 'ports/dpdk.cpp', 'ports/dpdk_setup.cpp',
  dependencies: [engine, dpdk])

embedded = custom_target(output: 'embedded.cpp', depfile: 'embedded.d',
  command: [find_program('python3'), files('../scripts/embed.py'), meson.project_source_root(),
    '@OUTPUT@', '@DEPFILE@'])

daemon = declare_dependency(
  dependencies: daemon_dependencies,
  link_with: static_library('daemon', embedded, files(
    'alerts/format.cpp',
    'alerts/log_file.cpp',
    'alerts/tag_file.cpp',
    'alerts/writer.cpp',
    'devices/bench.cpp',
    'devices/cache.cpp',
    'devices/content_hash.cpp',
    'devices/design.cpp',
    'devices/driver.cpp',
    'devices/manifest.cpp',
    'devices/model_build.cpp',
    'devices/packets.cpp',
    'devices/simulation.cpp',
    'devices/verilator.cpp',
    'ports/bpf_filter.cpp',
    'ports/capture.cpp',
    'ports/capture_input.cpp',
    'ports/devices.cpp',
    'ports/interface.cpp',
    'ports/packet_socket.cpp',
    'settings/archive.cpp',
    'settings/keys.cpp',
    'settings/rule_files.cpp',
    'settings/settings.cpp',
    'settings/tuning_keys.cpp',
    'settings/values.cpp',
    'settings/yaml.cpp',
    'system/file.cpp',
    'system/log.cpp',
    'system/process.cpp',
    'system/signals.cpp',
    'worker/totals.cpp',
    'worker/worker.cpp',
  ), dependencies: daemon_dependencies))

command_sources = files(
  'commands/check.cpp',
  'commands/command.cpp',
  'commands/hw.cpp',
  'commands/hw_generate.cpp',
  'commands/main.cpp',
  'commands/progress.cpp',
  'commands/regex_report.cpp',
  'commands/replay.cpp',
  'commands/run.cpp',
  'commands/scan.cpp',
  'commands/sensor.cpp',
)
