sources = files(
  'bit_parallel.cpp',
  'literals/plan.cpp',
  'literals/xor_filter.cpp',
  'mnfau/aho_corasick.cpp',
  'mnfau/plan.cpp',
  'nfa_split/collisions.cpp',
  'nfa_split/overlap.cpp',
  'nfa_split/plan.cpp',
  'repeats.cpp',
  'systolic.cpp',
)
