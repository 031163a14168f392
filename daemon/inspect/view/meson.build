sources = files(
  'detail.cpp',
  'filter.cpp',
  'flow_story.cpp',
  'host_facts.cpp',
  'page.cpp',
  'record_field.cpp',
  'record_text.cpp',
  'rule_index.cpp',
  'summary.cpp',
  'terminal.cpp',
)
