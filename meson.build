project('fyke', 'cpp',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>= 1.0',
  default_options: [
    'cpp_std=c++20', 'warning_level=2', 'werror=true',
    'optimization=2', 'debug=false', 'b_staticpic=false', 'b_pie=true',
  ])

cpp = meson.get_compiler('cpp')
add_project_arguments('-Wconversion', language: 'cpp')
root = include_directories('.')

subdir('engine')
if get_option('tests')
  subdir('tests')
endif
