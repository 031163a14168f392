sources = files(
  'format.cpp',
  'log_file.cpp',
  'tag_file.cpp',
  'writer.cpp',
)
