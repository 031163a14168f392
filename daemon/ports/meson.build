sources = files(
  'bpf_filter.cpp',
  'capture.cpp',
  'capture_input.cpp',
  'capture_list.cpp',
  'capture_output.cpp',
  'capture_reader.cpp',
  'capture_series.cpp',
  'flow_router.cpp',
  'forwarded_file.cpp',
  'interface.cpp',
  'join.cpp',
  'link_types.cpp',
  'packet_socket.cpp',
  'pcapng_reader.cpp',
  'port_device.cpp',
  'preflight.cpp',
  'steering.cpp',
)

# Apart, so that DPDK's forced header and -march reach no other file.
dpdk = dependency('libdpdk', version: '>= 22.11', include_type: 'system')
# ThreadSanitizer cannot follow DPDK's rings unless they use C11's atomics.
dpdk_args = get_option('b_sanitize') == 'thread' ? ['-DRTE_USE_C11_MEM_MODEL', '-Wno-tsan'] : []
dpdk_ports = static_library('dpdk_ports', 'dpdk.cpp', 'dpdk_queue.cpp', 'dpdk_setup.cpp',
  cpp_args: dpdk_args, dependencies: [engine, dpdk])
