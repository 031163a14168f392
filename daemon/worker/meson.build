sources = files(
  'totals.cpp',
  'worker.cpp',
)
