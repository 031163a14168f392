sources = files(
  'defragmenter.cpp',
  'pieces.cpp',
  'tcp_connection.cpp',
  'tcp_stream.cpp',
)
