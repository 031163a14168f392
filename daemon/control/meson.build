sources = files(
  'inquiries.cpp',
  'protocol.cpp',
  'reloader.cpp',
  'server.cpp',
  'service.cpp',
  'sockets.cpp',
  'status.cpp',
  'supervisor.cpp',
)
