// Keywords for TLS, SIP, DCE/RPC and Modbus.
#include <algorithm>
#include <array>

#include "engine/base/text.h"
#include "engine/rule/keyword.h"

namespace fyke {
namespace {

constexpr ServiceSet dce_services = bit(Service::dcerpc) | bit(Service::smb);

template <Buffer buffer, ServiceSet services>
void parse_select(Arguments& /*arguments*/, Draft& draft) {
    draft.implied_services |= services;
    draft.add(Select{buffer});
}

void add_tls_test(Arguments& arguments, Draft& draft, Fact fact,
                  std::initializer_list<std::string_view> names) {
    FactBits test{fact};
    for (std::string_view word : split(arguments.whole(), ",|")) {
        std::uint32_t& bits = Arguments::negation(word) ? test.clear : test.set;
        bits |= 1U << arguments.choice(word, names);
    }
    draft.implied_services |= bit(Service::tls);
    draft.add(test);
}

void parse_ssl_state(Arguments& arguments, Draft& draft) {
    add_tls_test(arguments, draft, Fact::tls_state,
                 {"client_hello", "server_hello", "client_keyx", "server_keyx", "unknown"});
}

void parse_ssl_version(Arguments& arguments, Draft& draft) {
    add_tls_test(arguments, draft, Fact::tls_version,
                 {"sslv2", "sslv3", "tls1.0", "tls1.1", "tls1.2"});
}

void parse_sip_method(Arguments& arguments, Draft& draft) {
    FieldIsOneOf test{Buffer::sip_method};
    const std::string_view text = arguments.whole();
    for (std::string_view method : split(text, ", \"")) {
        test.negated |= Arguments::negation(method);
        test.values.emplace_back(method);
    }
    if (test.negated && test.values.size() > 1)
        arguments.refuse(text, "a negated method must stand alone");
    draft.implied_services |= bit(Service::sip);
    draft.add(std::move(test));
}

void parse_sip_stat_code(Arguments& arguments, Draft& draft) {
    FactTest test{Fact::sip_status};
    for (const std::string_view word : split(arguments.whole(), ", \"")) {
        const std::int64_t code = arguments.number(word, {.min = 1, .max = 999});
        test.allowed = test.allowed |
                       as_set(code < 10 ? Range{code * 100, code * 100 + 99} : Range{code, code});
    }
    draft.implied_services |= bit(Service::sip);
    draft.add(std::move(test));
}

// Snort 3 names the UUID and the version, and Snort 2 just lists them.
void parse_dce_iface(Arguments& arguments, Draft& draft) {
    if (!arguments.flag("any_frag")) draft.add(FactTest{Fact::dce_first_fragment, as_set({1, 1})});
    auto version = arguments.named("version");
    auto uuid = arguments.named("uuid");
    if (!uuid) uuid = arguments.next("a UUID");
    if (!version && !arguments.empty()) version = arguments.next("");
    if (version) draft.add(FactTest{Fact::dce_version, as_set(arguments.range(*version))});

    std::string digits(*uuid);
    std::erase(digits, '-');
    if (digits.size() != 32 ||
        std::ranges::any_of(as_bytes(digits), [](auto byte) { return hex_value(byte) < 0; }))
        arguments.refuse(*uuid, "a UUID has 32 hexadecimal digits");
    draft.implied_services |= dce_services;
    draft.add(FieldIsOneOf{Buffer::dce_interface, {digits}});
}

void parse_dce_opnum(Arguments& arguments, Draft& draft) {
    FactTest test{Fact::dce_operation};
    for (const std::string_view word : split(arguments.whole(), ", \""))
        test.allowed = test.allowed | as_set(arguments.range(word, {.max = 65535}));
    draft.implied_services |= dce_services;
    draft.add(std::move(test));
}

void parse_modbus_func(Arguments& arguments, Draft& draft) {
    constexpr std::array<std::int64_t, 19> codes{1,  2,  3,  4,  5,  6,  7,  8,  11, 12,
                                                 15, 16, 17, 20, 21, 22, 23, 24, 43};
    const std::string_view text = trim(arguments.whole(), "\"");
    const std::int64_t code =
        !text.empty() && is_digit(as_bytes(text)[0])
            ? arguments.number(text, {.max = 255})
            : codes[arguments.choice(
                  text, {"read_coils", "read_discrete_inputs", "read_holding_registers",
                         "read_input_registers", "write_single_coil", "write_single_register",
                         "read_exception_status", "diagnostics", "get_comm_event_counter",
                         "get_comm_event_log", "write_multiple_coils", "write_multiple_registers",
                         "report_slave_id", "read_file_record", "write_file_record",
                         "mask_write_register", "read_write_multiple_registers", "read_fifo_queue",
                         "encapsulated_interface_transport"})];
    draft.implied_services |= bit(Service::modbus);
    draft.add(FactTest{Fact::modbus_function, as_set({code, code})});
}

void parse_modbus_unit(Arguments& arguments, Draft& draft) {
    draft.implied_services |= bit(Service::modbus);
    draft.add(
        FactTest{Fact::modbus_unit, as_set(arguments.range(arguments.whole(), {.max = 255}))});
}

constexpr auto protocol_rows = std::to_array<Keyword>({
    {"ssl_state",
     "The record holds a `client_hello`, `server_hello`, `client_keyx`, `server_keyx` or `unknown` "
     "message, or with `!` does not.",
     "ssl_state:client_hello;", parse_ssl_state},
    {"ssl_version",
     "The version is `sslv2`, `sslv3`, `tls1.0`, `tls1.1` or `tls1.2` (which 1.3 shows too).",
     "ssl_version:sslv2, sslv3;", parse_ssl_version},
    {"sip_method", "The request has one of these methods.", "sip_method:invite;", parse_sip_method},
    {"sip_stat_code", "The response has one of these codes; one digit names a class.",
     "sip_stat_code:4;", parse_sip_stat_code},
    {"sip_header", "Chooses a SIP message's headers.", "sip_header;",
     parse_select<Buffer::sip_header, bit(Service::sip)>},
    {"sip_body", "Chooses its body.", "sip_body;",
     parse_select<Buffer::sip_body, bit(Service::sip)>},
    {"dce_iface", "The call is to this interface. Takes `version` and `any_frag`.",
     "dce_iface:uuid 12345678-1234-abcd-ef00-0123456789ab;", parse_dce_iface},
    {"dce_opnum", "The call has one of these operation numbers.", R"(dce_opnum:"3 10-12";)",
     parse_dce_opnum},
    {"dce_stub_data", "Chooses the call's stub data, with its fragments joined.", "dce_stub_data;",
     parse_select<Buffer::dce_stub, dce_services>},
    {"modbus_func", "The function, by number or name.", "modbus_func:write_single_coil;",
     parse_modbus_func},
    {"modbus_unit", "The unit.", "modbus_unit:1;", parse_modbus_unit},
    {"modbus_data", "Chooses what follows the function.", "modbus_data;",
     parse_select<Buffer::modbus_data, bit(Service::modbus)>},
});

}  // namespace

KeywordFamily protocol_keywords() { return {"Other protocols", protocol_rows}; }

}  // namespace fyke
