sources = files(
  'http.cpp',
  'list_requests.cpp',
  'protocol.cpp',
  'queries.cpp',
  'reloader.cpp',
  'rule_changes.cpp',
  'server.cpp',
  'service.cpp',
  'sockets.cpp',
  'status.cpp',
  'supervisor.cpp',
)
