#include "engine/protocol/describe.h"

#include <algorithm>
#include <string>

#include "engine/base/text.h"

namespace fyke {
namespace {

using LoggedFields = std::span<const FieldSpec* const>;

// Those of one object follow each other.
LoggedFields logged_fields_of(ServiceId service) {
    static const auto all = [] {
        std::vector<std::vector<const FieldSpec*>> lists;
        for (const Protocol* protocol : protocols()) {
            auto& list = lists.emplace_back();
            for (const FieldSpec& field : protocol->fields)
                if (!field.eve_key.empty() && !field.is_described_apart) list.push_back(&field);
            std::ranges::stable_sort(list, {}, &FieldSpec::eve_group);
        }
        return lists;
    }();
    return all[service];
}

void describe_value(std::string_view key, const FieldSpec& field, const Value& value,
                    RecordWriter& out) {
    if (value.is_other_reading || (value.is_open && value.bytes.empty())) return;
    if (field.type < FieldType::number) return out.text(key, value.bytes);
    if (field.type == FieldType::number)
        return field.has_named_numbers() ? describe_named(key, value.number, field.names, out)
                                         : out.number(key, value.number);
    for (const NamedValue& named : field.names)
        if ((value.number & named.first) != 0) out.text(key, named.name);
}

std::string_view key_in_group(const FieldSpec& field) noexcept {
    return field.eve_key.substr(field.eve_key.find('.') + 1);
}

// A record reads each field once, so the values are not kept with the message.
class FieldDescriber {
public:
    FieldDescriber(const Transaction& transaction, Pool& pool, RecordWriter& out) noexcept
        : transaction_(transaction), room_(pool), out_(out) {}

    void write_members(LoggedFields fields) {
        for (const FieldSpec* field : fields) {
            const Values values = read(*field);
            if (values.empty()) continue;
            if (field->repeats || field->type == FieldType::flags)
                out_.array(key_in_group(*field), [&] {
                    for (const Value& value : values) describe_value({}, *field, value, out_);
                });
            else
                describe_value(key_in_group(*field), *field, values.front(), out_);
        }
    }

    // An object for each value of the first field, with the others' values of the same place.
    void write_rows(LoggedFields fields) {
        std::span<Values> columns;
        for (const FieldSpec* field : fields) room_.append(columns, read(*field));
        for (std::size_t row = 0; row < columns.front().size(); ++row)
            out_.object({}, [&] {
                for (std::size_t i = 0; i < fields.size(); ++i)
                    if (row < columns[i].size())
                        describe_value(key_in_group(*fields[i]), *fields[i], columns[i][row], out_);
            });
    }

private:
    Values read(const FieldSpec& field) {
        const Message* message = transaction_.message_with(field);
        if (message == nullptr || (field.is_password && !out_.detail.passwords)) return {};
        FieldReader reader(*message, room_);
        field.read(reader);
        return reader.values();
    }

    const Transaction& transaction_;
    Arena room_;
    RecordWriter& out_;
};

}  // namespace

void describe(const Transaction& transaction, RecordWriter& out) {
    const Protocol& protocol = protocol_of(transaction.service);
    if (protocol.describe != nullptr) return protocol.describe(transaction, out);
    out.object(protocol.eve_object(), [&] { describe_fields(transaction, out); });
}

void describe_fields(const Transaction& transaction, RecordWriter& out) {
    const auto& any = transaction.request ? transaction.request : transaction.response;
    if (!any) return;
    FieldDescriber describer(transaction, any->pool(), out);
    for (LoggedFields rest = logged_fields_of(transaction.service); !rest.empty();) {
        const std::string_view group = rest.front()->eve_group();
        const auto is_member = [&](const FieldSpec* field) { return field->eve_group() == group; };
        const LoggedFields fields(rest.begin(), std::ranges::find_if_not(rest, is_member));
        rest = rest.subspan(fields.size());
        if (group.empty())
            describer.write_members(fields);
        else if (fields.front()->repeats)
            out.array(group, [&] { describer.write_rows(fields); });
        else
            out.object(group, [&] { describer.write_members(fields); });
    }
}

void describe_named(std::string_view key, std::int64_t number, std::span<const NamedValue> names,
                    RecordWriter& out) {
    for (const NamedValue& named : names)
        if (named.first <= number && number <= named.last) return out.text(key, named.name);
    out.text(key, std::to_string(number));
}

void describe_file(const TxUpdate& update, bool is_cut_off, RecordWriter& out) {
    using enum FileState::Stage;
    constexpr std::array<std::string_view, file_hashes.size()> hash_keys{"md5", "sha1", "sha256"};
    const FileState& file = file_state(*update.file);
    out.text("filename", file.name.value_or(Bytes{}));
    if (file.magic) out.text("magic", *file.magic);
    out.boolean("gaps", file.has_gap);
    out.text("state", file.stage == whole                 ? "CLOSED"
                      : file.stage == open && !is_cut_off ? "UNKNOWN"
                                                          : "TRUNCATED");
    for (std::size_t i = 0; i < file_hashes.size() && file.stage != open; ++i)
        if (!file.hashers.empty() && file.hashers[0].has(file_hashes[i])) {
            const FileDigest digest = file.hashers[0].digest(file_hashes[i]);
            out.hex(hash_keys[i], Bytes(digest).first(digest_size(file_hashes[i])));
        }
    out.boolean("stored",
                file.stage != open && file.copy && file.copy->is_settled && !file.copy->loss);
    out.number("size", std::max(file.size, update.data.end()));
}

}  // namespace fyke
