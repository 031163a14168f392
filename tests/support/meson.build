regex_support = declare_dependency(
  dependencies: [engine, gtest],
  link_with: static_library('regex_support', files(
    'naive_matcher.cpp',
    'regex_corpus.cpp',
    'regex_generators.cpp',
    'trial.cpp',
  ), dependencies: [engine, gtest]))

sensor_support = declare_dependency(
  dependencies: [engine, gtest],
  link_with: static_library('sensor_support', files(
    'frames.cpp',
    'sensor.cpp',
  ), dependencies: [engine, gtest]))

card_support = declare_dependency(
  dependencies: daemon,
  link_with: static_library('card_support', 'emulated_card.cpp', dependencies: daemon))
