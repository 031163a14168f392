#include "engine/protocol/http/file_name.h"

#include "engine/base/text.h"
#include "engine/protocol/http/suricata_uri.h"

namespace fyke {
namespace {

constexpr FieldSpec file_path_field{
    .name = "file.name", .read = [](FieldReader& out) {
        const std::string_view target = out.message<HttpMessage>().target;
        out.add(http::suricata::normalise_uri(target.substr(0, find_any(target, "?#")), out));
    }};

}  // namespace

Bytes http_file_name(const HttpMessage& head, const Message* request) {
    for (const Header& header : head.headers.lines)
        if (!head.is_request() && equal_ignoring_case(header.name, "content-disposition"))
            if (const std::string_view name = disposition_name(header.value); !name.empty())
                return as_bytes(name);
    return request != nullptr ? request->values(file_path_field).front().bytes : Bytes{};
}

}  // namespace fyke
