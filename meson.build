project('fyke', 'cpp',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>= 1.0',
  default_options: [
    'cpp_std=c++20', 'warning_level=2',
    'optimization=2', 'debug=false', 'b_staticpic=false', 'b_pie=true', 'sysconfdir=/etc',
    # Each folder is compiled as one file, in a third of the time. So its names must all differ.
    'unity=on', 'unity_size=200',
  ])

cpp = meson.get_compiler('cpp')
# GCC takes the sources of a unity build for headers, and would warn of their private types.
add_project_arguments('-Wconversion', cpp.get_supported_arguments('-Wno-subobject-linkage'),
  language: 'cpp')
root = include_directories('.')

# A packet crosses the engine's libraries in many small calls, so fyke is optimised as it is linked.
# The tests would take as long again each, and use the same objects as they are.
whole_program = (cpp.get_id() == 'gcc' and get_option('optimization') in ['2', '3']
  and get_option('b_sanitize') == 'none' and not get_option('b_lto'))
if whole_program
  add_project_link_arguments('-fno-lto', language: 'cpp')
endif

subdir('engine')
subdir('daemon')

# The sanitizers bring an allocator of their own.
allocator = get_option('b_sanitize') == 'none' ? dependency('jemalloc') : []

fyke = executable('fyke', command_sources,
  cpp_args: '-DFYKE_VERSION="@0@"'.format(meson.project_version()),
  dependencies: [allocator, daemon],
  link_with: live_ports,
  # Only a bare -flto undoes -fno-lto.
  link_args: whole_program ? ['-flto', '-flto=auto', '-Wno-stringop-overflow'] : [],
  install: true)

# These are the operator's to edit, so an installation adds them only where they are absent.
foreach source, target : {'config/fyke.yaml': 'fyke/fyke.yaml', 'rules': 'fyke/rules',
                          'systemd/fyke.logrotate': 'logrotate.d/fyke'}
  meson.add_install_script(find_program('python3'), files('scripts/install_if_absent.py'),
    meson.current_source_dir() / source, get_option('prefix') / get_option('sysconfdir') / target,
    install_tag: 'settings')
endforeach
install_data('systemd/fyke.service', install_dir: 'lib/systemd/system')
install_data('systemd/fyke.sysusers', install_dir: 'lib/sysusers.d', rename: 'fyke.conf')
install_data('config/completion.bash', rename: 'fyke',
  install_dir: get_option('datadir') / 'bash-completion/completions')
custom_target(output: 'fyke.8', capture: true,
  command: [find_program('python3'), files('scripts/manual_page.py'), fyke],
  install: true, install_dir: get_option('mandir') / 'man8')
install_data('README.md', 'CHANGELOG.md', install_dir: get_option('datadir') / 'doc/fyke')
install_subdir('docs', install_dir: get_option('datadir') / 'doc/fyke')

if get_option('tests')
  subdir('tests')
endif
