sources = files(
  'http.cpp',
  'inquiries.cpp',
  'protocol.cpp',
  'reloader.cpp',
  'rule_changes.cpp',
  'server.cpp',
  'service.cpp',
  'sockets.cpp',
  'status.cpp',
  'supervisor.cpp',
)
