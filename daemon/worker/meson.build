sources = files(
  'totals.cpp',
  'worker.cpp',
  'worker_pool.cpp',
)
