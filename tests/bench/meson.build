google_benchmark = dependency('benchmark', required: false, disabler: true)

benchmark('regex', executable('regex_bench', 'regex_bench.cpp',
  dependencies: [regex_support, sensor_support, google_benchmark], build_by_default: false), timeout: 600)
benchmark('times', executable('times_bench', 'times_bench.cpp',
  dependencies: [daemon, google_benchmark], build_by_default: false))
executable('scan_bench', 'scan_bench.cpp', dependencies: daemon)
executable('describe_rules', 'describe_rules.cpp', dependencies: daemon)
executable('accept_queue', 'accept_queue.cpp', link_with: live_ports, dependencies: daemon)
executable('send_frames', 'send_frames.cpp', dependencies: engine)
executable('card_bench', 'card_bench.cpp', dependencies: [allocator, card_support])
