// A field as a person names it: one of an alert's, such as `src_addr`, or a path into an EVE
// record, such as `tls.ja3.hash`. Where a field has both kinds of name, either works on any log.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "daemon/inspect/read/log_record.h"

namespace fyke {

class RecordField {
public:
    explicit RecordField(AlertField field) : name_(field.name()), field_(field) {}

    // Any path with a dot is taken, since other programs' records have keys that fyke lacks.
    static Result<RecordField> named(std::string_view name);

    const std::string& name() const { return name_; }
    AlertFields sources() const;  // What must be read for it.

    // Each once. Addresses are in their usual form.
    std::vector<EveScalar> values(const LogRecord& record, TimeStyle style) const;

    // The value that a person has written, in the form that values() gives.
    std::string in_usual_form(std::string_view value) const;

private:
    RecordField(std::string_view path, std::optional<AlertField> field)
        : name_(path), field_(field), is_path_(true) {}

    std::string name_;
    std::optional<AlertField> field_;
    bool is_path_ = false;
};

// One text for each address: IPv6 as RFC 5952 writes it, and ::ffff:a.b.c.d as a.b.c.d.
std::string usual_address(std::string_view text);

}  // namespace fyke
