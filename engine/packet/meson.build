sources = files(
  'address.cpp',
  'checksum.cpp',
  'decode.cpp',
  'link.cpp',
  'peek.cpp',
  'refusal.cpp',
  'tunnel.cpp',
)
