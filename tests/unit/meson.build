test('base', executable('base_test', files(
  'base/diagnostic_test.cpp',
), dependencies: [engine, gtest]), protocol: 'gtest')

test('literal_scan', executable('literal_scan_test', files(
  'match/literal_scan_test.cpp',
), dependencies: [engine, gtest]), protocol: 'gtest', timeout: 300)

test('regex', executable('regex_test', files(
  'match/fallback_test.cpp',
  'match/regex_test.cpp',
  'match/shift_and_test.cpp',
  'pattern/nfa_test.cpp',
  'pattern/parser_test.cpp',
), dependencies: regex_support), protocol: 'gtest', timeout: 3600)

test('plan', executable('plan_test', files(
  'plan/architectures_test.cpp',
  'plan/figures_test.cpp',
), dependencies: regex_support), protocol: 'gtest', timeout: 300)

test('daemon', executable('daemon_test', files(
  'daemon/alerts_test.cpp',
  'daemon/driver_test.cpp',
  'daemon/log_formats_test.cpp',
  'daemon/manual_test.cpp',
  'daemon/settings_test.cpp',
), cpp_args: '-DFYKE_SOURCE_DIR="@0@"'.format(meson.project_source_root()),
  dependencies: [daemon, gtest]), protocol: 'gtest')

test('ports', executable('ports_test', files(
  'daemon/card_plan_test.cpp',
  'daemon/offloads_test.cpp',
  'daemon/overload_test.cpp',
  'daemon/port_device_test.cpp',
), link_with: live_ports, dependencies: [daemon, dpdk, sensor_support]), protocol: 'gtest')

test('card', executable('card_test', files(
  'daemon/saved_design_test.cpp',
  'daemon/shared_card_test.cpp',
  'daemon/simulated_card_test.cpp',
), dependencies: [card_support, sensor_support]), protocol: 'gtest')

test('detection', executable('detection_test', files(
  'detect/allow_list_test.cpp',
  'detect/ambiguity_test.cpp',
  'detect/anomalies_test.cpp',
  'detect/find_test.cpp',
  'detect/floods_test.cpp',
  'detect/handshake_test.cpp',
  'detect/header_prefilter_test.cpp',
  'detect/limit_evasion_test.cpp',
  'detect/readings_test.cpp',
  'detect/reload_test.cpp',
  'detect/segmentation_test.cpp',
  'detect/shortcuts_test.cpp',
  'detect/state_test.cpp',
  'detect/turns_test.cpp',
  'detect/verdict_test.cpp',
  'flow/flow_test.cpp',
  'packet/decode_test.cpp',
  'protocol/ciphertext_test.cpp',
  'protocol/dhcp_test.cpp',
  'protocol/dnp3_test.cpp',
  'protocol/dns_test.cpp',
  'protocol/files_test.cpp',
  'protocol/http2_frames_test.cpp',
  'protocol/http2_limits_test.cpp',
  'protocol/http2_property_test.cpp',
  'protocol/http2_test.cpp',
  'protocol/http_readings_test.cpp',
  'protocol/http_suricata_test.cpp',
  'protocol/http_test.cpp',
  'protocol/krb5_test.cpp',
  'protocol/large_messages_test.cpp',
  'protocol/modbus_test.cpp',
  'protocol/mqtt_test.cpp',
  'protocol/nfs_test.cpp',
  'protocol/quic_test.cpp',
  'protocol/services_test.cpp',
  'protocol/sip_test.cpp',
  'protocol/smb_test.cpp',
  'protocol/snmp_test.cpp',
  'protocol/ssh_test.cpp',
  'protocol/start_line_test.cpp',
  'protocol/tls_test.cpp',
  'protocol/websocket_test.cpp',
  'rule/dialects_test.cpp',
  'rule/forms_test.cpp',
  'rule/input_limits_test.cpp',
  'rule/keywords_test.cpp',
  'rule/loader_test.cpp',
  'rule/rate_filter_test.cpp',
  'rule/snort_configuration_test.cpp',
  'rule/suricata_actions_test.cpp',
  'rule/suricata_headers_test.cpp',
  'rule/suricata_payload_test.cpp',
  'rule/transforms_test.cpp',
  'rule/tuning_test.cpp',
), dependencies: sensor_support), protocol: 'gtest', timeout: 3600)
