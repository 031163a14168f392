sources = files(
  'stats_record.cpp',
  'totals.cpp',
  'worker.cpp',
  'worker_pool.cpp',
)
