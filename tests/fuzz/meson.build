# Only Clang's build, which scripts/fuzz makes, tells libFuzzer what an input has reached. In GCC's
# it mutates the seeds blindly, which is enough for the tests to keep each target alive.
lib_fuzzer = cpp.find_library('Fuzzer', dirs: ['/usr/lib/llvm-16/lib', '/usr/lib/llvm-19/lib'],
  required: false)
if lib_fuzzer.found()
  executable('fuzz',
    files('daemon.cpp', 'handshakes.cpp', 'main.cpp', 'services.cpp', 'text.cpp', 'traffic.cpp'),
    files('../../daemon/control/protocol.cpp'),  # Without the rest of its library.
    cpp_args: '-DFYKE_SOURCE_DIR="@0@"'.format(meson.project_source_root()),
    dependencies: [lib_fuzzer, daemon, regex_support.partial_dependency(links: true),
      sensor_support.partial_dependency(links: true), dependency('gtest'),
      dependency('libcrypto')])
endif
