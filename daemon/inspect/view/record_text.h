// EVE's records for a person to read. Only what goes through a Terminal is safe to print.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "daemon/inspect/read/log_record.h"
#include "daemon/inspect/view/terminal.h"

namespace fyke {

// What it says, in a few words: "GET shop.example/admin -> 404". It may hold any bytes.
std::string record_summary(const LogRecord& record);

// The addresses that a DNS response gives, in their usual form.
std::vector<std::string> answered_addresses(const LogRecord& record);

// "TCP 192.0.2.1:40000 -> [2001:db8::1]:80", or nothing for a record that has no addresses.
std::string ends_text(const LoggedAlert& record);

// YYYY-MM-DD hh:mm:ss.uuuuuu
std::string exact_time(Time time, bool utc);

TextStyle style_of_record(const LogRecord& record);

// With its time, type, ends, summary and flow. `record_line_fields` are those that it reads.
std::string record_line(const LogRecord& record, bool utc, const Terminal& terminal);
AlertFields record_line_fields();

// A line for each of its values.
std::string record_detail(const LogRecord& record, const Terminal& terminal);

// The log's own line, as valid UTF-8 and with control characters escaped.
std::string record_json(const ParsedEve& eve);

}  // namespace fyke
