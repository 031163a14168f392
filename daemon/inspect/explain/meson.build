sources = files(
  'conditions.cpp',
  'examiner.cpp',
  'explainer.cpp',
  'report.cpp',
)
