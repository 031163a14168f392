sources = files(
  'automaton.cpp',
  'bit_parallel.cpp',
  'chain.cpp',
  'circuit.cpp',
  'decoder.cpp',
  'groups.cpp',
  'legend.cpp',
  'mnfau.cpp',
  'nfa_split.cpp',
  'or_plane.cpp',
  'systolic.cpp',
  'verilog.cpp',
)
