sources = files(
  'crew.cpp',
  'totals.cpp',
  'worker.cpp',
)
