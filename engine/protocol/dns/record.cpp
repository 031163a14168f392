#include "engine/protocol/dns/record.h"

#include <algorithm>
#include <charconv>

#include "engine/protocol/dns/message.h"
#include "engine/protocol/dns/names.h"
#include "engine/protocol/text/hex_digest.h"

namespace fyke::dns {
namespace {

using Records = std::span<const ResourceRecord>;
using Key = RecordWriter::Key;

constexpr std::pair<Key, unsigned> flag_keys[] = {{"qr", 0x8000}, {"aa", 0x0400}, {"tc", 0x0200},
                                                  {"rd", 0x0100}, {"ra", 0x0080}, {"z", 0x0040}};

// The types that `grouped` has.
constexpr std::pair<Key, std::uint16_t> grouped_types[] = {
    {"A", type::a},     {"AAAA", type::aaaa}, {"CNAME", type::cname}, {"MX", type::mx},
    {"NS", type::ns},   {"NULL", type::null}, {"PTR", type::ptr},     {"SOA", type::soa},
    {"SRV", type::srv}, {"TXT", type::txt},   {"SSHFP", type::sshfp}};

class Describer {
public:
    Describer(const DnsMessage& message, RecordWriter& out) noexcept
        : message_(message), out_(out) {}

    void write() {
        write_header();
        write_section("queries", Section::queries);
        write_section("answers", Section::answers);
        write_grouped();
        write_section("authorities", Section::authorities);
        write_section("additionals", Section::additionals);
    }

private:
    Records section(Section wanted) const {
        return std::ranges::equal_range(message_.records(), wanted, {}, &ResourceRecord::section);
    }

    void write_header() {
        out_.number("version", 3);
        out_.text("type", message_.is_response() ? "response" : "request");
        out_.number("id", message_.id());
        std::array<char, 4> digits;
        out_.text("flags", {digits.data(),
                            std::to_chars(digits.begin(), digits.end(), message_.flags(), 16).ptr});
        for (const auto& [key, flag] : flag_keys) out_.flag(key, (message_.flags() & flag) != 0);
        out_.number("opcode", message_.opcode());
        describe_named("rcode", message_.rcode(), rcodes, out_);
    }

    void write_section(Key key, Section which) {
        out_.array(key, [&] {
            for (const ResourceRecord& record : section(which))
                if (record.type && (record.type != type::opt || !record.data.empty()))
                    for_each_value(record, [&](Bytes data) { write_record(record, data); });
        });
    }

    // Each string of a TXT record stands for a record of its own.
    static void for_each_value(const ResourceRecord& record, auto write) {
        if (record.type != type::txt || record.data.empty()) return write(record.data);
        for (Bytes rest = record.data; !rest.empty();)
            write(take_front(rest, 1U + rest[0]).subspan(1));
    }

    void write_record(const ResourceRecord& record, Bytes data) {
        out_.object({}, [&] {
            write_name("rrname", record.name_at);
            describe_named("rrtype", record.type.value_or(0), types, out_);
            if (!record.ttl) return;
            out_.number("ttl", *record.ttl);
            const bool is_answer = record.section == Section::answers;
            if (record.type == type::opt && record.section == Section::additionals)
                write_options(data);
            else if (record.type == type::soa && record.section != Section::additionals)
                write_authority("soa", record);
            else if (record.type == type::srv && is_answer)
                write_service("srv", record);
            else if (record.type == type::sshfp && is_answer)
                write_host_key("sshfp", data);
            else
                write_data("rdata", record, data);
        });
    }

    void write_grouped() {
        const Records answers = section(Section::answers);
        out_.object("grouped", [&] {
            for (const auto& [key, wanted] : grouped_types)
                if (std::ranges::count(answers, wanted, &ResourceRecord::type) > 0)
                    out_.array(key, [&, wanted = wanted] {
                        for (const ResourceRecord& record : answers)
                            if (record.type == wanted && record.ttl) write_grouped_item(record);
                    });
        });
    }

    void write_grouped_item(const ResourceRecord& record) {
        if (record.type == type::soa) return write_authority({}, record);
        if (record.type == type::srv) return write_service({}, record);
        if (record.type == type::sshfp) return write_host_key({}, record.data);
        for_each_value(record, [&](Bytes data) { write_data({}, record, data); });
    }

    void write_name(Key key, std::size_t at) {
        DnsMessage::NameRoom room;
        out_.text(key, message_.name_at(at, room));
    }

    void write_data(Key key, const ResourceRecord& record, Bytes data) {
        if ((record.type == type::a && data.size() == 4) ||
            (record.type == type::aaaa && data.size() == 16))
            out_.full_address(key, data);
        else if (record.type == type::txt || record.type == type::null)
            out_.text(key, data);
        else if (const auto target = target_at(record))
            write_name(key, *target);
    }

    // RFC 1035, section 3.3.13.
    void write_authority(Key key, const ResourceRecord& record) {
        Bytes rest = record.data;
        skip_name(rest);
        const std::size_t second_name = record.data_at + record.data.size() - rest.size();
        skip_name(rest);
        if (rest.size() < 20) return;
        out_.object(key, [&] {
            write_name("mname", record.data_at);
            write_name("rname", second_name);
            for (const Key number : {"serial", "refresh", "retry", "expire", "minimum"})
                out_.number(number, be32(take_front(rest, 4), 0));
        });
    }

    // RFC 2782.
    void write_service(Key key, const ResourceRecord& record) {
        if (record.data.size() <= 6) return;
        out_.object(key, [&] {
            out_.number("priority", be16(record.data, 0));
            out_.number("weight", be16(record.data, 2));
            out_.number("port", be16(record.data, 4));
            write_name("name", record.data_at + 6);
        });
    }

    // RFC 4255.
    void write_host_key(Key key, Bytes data) {
        if (data.size() < 2) return;
        out_.object(key, [&] {
            out_.text("fingerprint", hex_text(data.subspan(2), ":"));
            out_.number("algo", data[0]);
            out_.number("type", data[1]);
        });
    }

    // RFC 6891, section 6.1.2.
    void write_options(Bytes rest) {
        out_.array("opt", [&] {
            while (rest.size() >= 4) {
                const Bytes option = take_front(rest, 4U + be16(rest, 2));
                out_.object({}, [&] {
                    out_.number("code", be16(option, 0));
                    out_.hex("data", option.subspan(4));
                });
            }
        });
    }

    const DnsMessage& message_;
    RecordWriter& out_;
};

}  // namespace

void describe_record(const Transaction& transaction, RecordWriter& out) {
    const auto& message = transaction.request ? transaction.request : transaction.response;
    if (!message) return;
    out.object("dns", [&] {
        Describer(static_cast<const DnsMessage&>(*message), out).write();
        out.number("tx_id", transaction.index);
    });
}

}  // namespace fyke::dns
