gtest = [dependency('gtest_main'), dependency('gmock')]

subdir('unit')
