sources = files(
  'address.cpp',
  'checksum.cpp',
  'decode.cpp',
  'link.cpp',
  'refusal.cpp',
  'tunnel.cpp',
)
