// The variables and classes that rules may use without defining them. Rule sets and log readers
// depend on these very values, so they are Snort 3's.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace fyke {

struct DefaultVariable {
    std::string_view name;
    std::string_view value;
};

inline constexpr auto default_variables = std::to_array<DefaultVariable>({
    {"HOME_NET", "any"},
    {"EXTERNAL_NET", "any"},
    {"DNS_SERVERS", "$HOME_NET"},
    {"FTP_SERVERS", "$HOME_NET"},
    {"HTTP_SERVERS", "$HOME_NET"},
    {"SIP_SERVERS", "$HOME_NET"},
    {"SMTP_SERVERS", "$HOME_NET"},
    {"SQL_SERVERS", "$HOME_NET"},
    {"SSH_SERVERS", "$HOME_NET"},
    {"TELNET_SERVERS", "$HOME_NET"},
    {"AIM_SERVERS",
     "64.12.24.0/23 64.12.28.0/23 64.12.161.0/24 64.12.163.0/24 64.12.200.0/24 205.188.3.0/24 "
     "205.188.5.0/24 205.188.7.0/24 205.188.9.0/24 205.188.153.0/24 205.188.179.0/24 "
     "205.188.248.0/24"},
    {"FILE_DATA_PORTS", "$HTTP_PORTS $MAIL_PORTS"},
    {"FTP_PORTS", "21 2100 3535"},
    {"HTTP_PORTS",
     "80 81 311 383 591 593 901 1220 1414 1741 1830 2301 2381 2809 3037 3128 3702 4343 4848 5250 "
     "6988 7000 7001 7144 7145 7510 7777 7779 8000 8008 8014 8028 8080 8085 8088 8090 8118 8123 "
     "8180 8181 8243 8280 8300 8800 8888 8899 9000 9060 9080 9090 9091 9443 9999 11371 34443 34444 "
     "41080 50002 55555"},
    {"MAIL_PORTS", "110 143"},
    {"ORACLE_PORTS", "1024:"},
    {"SHELLCODE_PORTS", "!80"},
    {"SIP_PORTS", "5060 5061 5600"},
    {"SSH_PORTS", "22"},
    {"RULE_PATH", "."},
    // Snort 2's stock configuration has these too.
    {"GTP_PORTS", "2123 2152 3386"},
    {"SNMP_SERVERS", "$HOME_NET"},
    {"SO_RULE_PATH", "../so_rules"},
    {"PREPROC_RULE_PATH", "../preproc_rules"},
    // And Suricata's has these.
    {"DC_SERVERS", "$HOME_NET"},
    {"DNP3_CLIENT", "$HOME_NET"},
    {"DNP3_SERVER", "$HOME_NET"},
    {"ENIP_CLIENT", "$HOME_NET"},
    {"ENIP_SERVER", "$HOME_NET"},
    {"MODBUS_CLIENT", "$HOME_NET"},
    {"MODBUS_SERVER", "$HOME_NET"},
    {"DNP3_PORTS", "20000"},
    {"GENEVE_PORTS", "6081"},
    {"MODBUS_PORTS", "502"},
    {"TEREDO_PORTS", "3544"},
    {"VXLAN_PORTS", "4789"},
});

struct DefaultClass {
    std::string_view name;
    std::uint32_t priority;
    std::string_view description;
};

inline constexpr auto default_classes = std::to_array<DefaultClass>({
    {"attempted-admin", 1, "Attempted Administrator Privilege Gain"},
    {"attempted-dos", 2, "Attempted Denial of Service"},
    {"attempted-recon", 2, "Attempted Information Leak"},
    {"attempted-user", 1, "Attempted User Privilege Gain"},
    {"bad-unknown", 2, "Potentially Bad Traffic"},
    {"client-side-exploit", 1, "Known client side exploit attempt"},
    {"default-login-attempt", 2, "Attempt to login by a default username and password"},
    {"denial-of-service", 2, "Detection of a Denial of Service Attack"},
    {"file-format", 1, "Known malicious file or file based exploit"},
    {"icmp-event", 3, "Generic ICMP event"},
    {"inappropriate-content", 1, "Inappropriate Content was Detected"},
    {"malware-cnc", 1, "Known malware command and control traffic"},
    {"misc-activity", 3, "Misc activity"},
    {"misc-attack", 2, "Misc Attack"},
    {"network-scan", 3, "Detection of a Network Scan"},
    {"non-standard-protocol", 2, "Detection of a non-standard protocol or event"},
    {"not-suspicious", 3, "Not Suspicious Traffic"},
    {"policy-violation", 1, "Potential Corporate Privacy Violation"},
    {"protocol-command-decode", 3, "Generic Protocol Command Decode"},
    {"rpc-portmap-decode", 2, "Decode of an RPC Query"},
    {"sdf", 2, "Sensitive Data"},
    {"shellcode-detect", 1, "Executable code was detected"},
    {"string-detect", 3, "A suspicious string was detected"},
    {"successful-admin", 1, "Successful Administrator Privilege Gain"},
    {"successful-dos", 2, "Denial of Service"},
    {"successful-recon-largescale", 2, "Large Scale Information Leak"},
    {"successful-recon-limited", 2, "Information Leak"},
    {"successful-user", 1, "Successful User Privilege Gain"},
    {"suspicious-filename-detect", 2, "A suspicious filename was detected"},
    {"suspicious-login", 2, "An attempted login using a suspicious username was detected"},
    {"system-call-detect", 2, "A system call was detected"},
    {"tcp-connection", 4, "A TCP connection was detected"},
    {"trojan-activity", 1, "A Network Trojan was detected"},
    {"unknown", 3, "Unknown Traffic"},
    {"unsuccessful-user", 1, "Unsuccessful User Privilege Gain"},
    {"unusual-client-port-connection", 2, "A client was using an unusual port"},
    {"web-application-activity", 2, "Access to a potentially vulnerable web application"},
    {"web-application-attack", 1, "Web Application Attack"},
});

// Suricata's rules may use these too.
inline constexpr auto suricatas_classes = std::to_array<DefaultClass>({
    {"coin-mining", 2, "Crypto Currency Mining Activity Detected"},
    {"command-and-control", 1, "Malware Command and Control Activity Detected"},
    {"credential-theft", 1, "Successful Credential Theft Detected"},
    {"domain-c2", 1, "Domain Observed Used for C2 Detected"},
    {"exploit-kit", 1, "Exploit Kit Activity Detected"},
    {"external-ip-check", 2, "Device Retrieving External IP Address Detected"},
    {"pup-activity", 2, "Possibly Unwanted Program Detected"},
    {"social-engineering", 2, "Possible Social Engineering Attempted"},
    {"targeted-activity", 1, "Targeted Malicious Activity was Detected"},
});

}  // namespace fyke
