sources = files(
  'address_index.cpp',
  'fast_pattern.cpp',
  'flowbit_ids.cpp',
  'header_prefilter.cpp',
  'program.cpp',
  'rarity.cpp',
  'rule_groups.cpp',
  'rule_id_map.cpp',
  'rule_kinds.cpp',
  'rule_set.cpp',
)
