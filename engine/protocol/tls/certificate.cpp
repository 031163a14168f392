#include "engine/protocol/tls/certificate.h"

#include <fmt/core.h>
#include <openssl/err.h>
#include <openssl/x509v3.h>

#include <array>
#include <memory>

#include "engine/packet/address.h"
#include "engine/protocol/parser.h"
#include "engine/protocol/text/hex_digest.h"

namespace fyke::tls {
namespace {

struct DerElement {
    Bytes whole{};
    Bytes content{};
};

constexpr std::uint8_t der_integer = 0x02, der_bits = 0x03, der_sequence = 0x30;

// Takes nothing unless `bytes` start with a whole element that has this identifier.
DerElement take_element(Bytes& bytes, std::uint8_t identifier) noexcept {
    constexpr int failed = 0x80, indefinite = 1;
    if (bytes.empty() || bytes[0] != identifier) return {};
    const std::uint8_t* content = bytes.data();
    long size = 0;
    int tag = 0, kind = 0;
    if ((ASN1_get_object(&content, &size, &tag, &kind, std::ssize(bytes)) &
         (failed | indefinite)) != 0) {
        ERR_clear_error();
        return {};
    }
    const auto header_size = static_cast<std::size_t>(content - bytes.data());
    const Bytes whole = take_front(bytes, header_size + static_cast<std::size_t>(size));
    return {whole, whole.subspan(header_size)};
}

// Null if OpenSSL cannot decode it.
template <typename Object>
auto decode_der(Bytes der, Object* (*decode)(Object**, const unsigned char**, long),
                void (*release)(Object*)) {
    const std::uint8_t* start = der.data();
    Object* object = der.empty() ? nullptr : decode(nullptr, &start, std::ssize(der));
    if (object == nullptr) ERR_clear_error();
    return std::unique_ptr<Object, void (*)(Object*)>(object, release);
}

Bytes bytes_of(const ASN1_STRING* string) noexcept {
    return {ASN1_STRING_get0_data(string), static_cast<std::size_t>(ASN1_STRING_length(string))};
}

// Suricata has its own names for these, and a number for all others.
std::string attribute_name(const ASN1_OBJECT* type) {
    switch (const int id = OBJ_obj2nid(type)) {
        case NID_commonName:
        case NID_countryName:
        case NID_localityName:
        case NID_stateOrProvinceName:
        case NID_organizationName:
        case NID_organizationalUnitName:
        case NID_domainComponent: return OBJ_nid2sn(id);
        case NID_surname:
        case NID_serialNumber:
        case NID_streetAddress:
        case NID_title:
        case NID_description:
        case NID_searchGuide:
        case NID_businessCategory:
        case NID_postalAddress:
        case NID_postalCode:
        case NID_name:
        case NID_givenName:
        case NID_initials:
        case NID_generationQualifier:
        case NID_dnQualifier:
        case NID_pkcs9_unstructuredName: return OBJ_nid2ln(id);
        case NID_pkcs9_emailAddress: return "Email";
        case NID_userId: return "uid";
        case NID_x500UniqueIdentifier: return "uniqueIdentifier";
        case NID_jurisdictionLocalityName: return "msJurisdictionLocality";
        case NID_jurisdictionStateOrProvinceName: return "msJurisdictionStateOrProvince";
        case NID_jurisdictionCountryName: return "msJurisdictionCountry";
        default: break;
    }
    std::array<char, 128> number{};
    OBJ_obj2txt(number.data(), static_cast<int>(number.size()), type, 1);
    return fmt::format("OID({})", number.data());
}

std::string attribute_value(const ASN1_STRING* value) {
    const int type = ASN1_STRING_type(value);
    if (type == V_ASN1_BIT_STRING || type == V_ASN1_SEQUENCE) return hex_text(bytes_of(value));
    unsigned char* utf8 = nullptr;
    const bool is_wide = type == V_ASN1_BMPSTRING || type == V_ASN1_UNIVERSALSTRING;
    const int size = is_wide ? ASN1_STRING_to_UTF8(&utf8, value) : -1;
    std::string text(
        as_text(size >= 0 ? Bytes(utf8, static_cast<std::size_t>(size)) : bytes_of(value)));
    OPENSSL_free(utf8);
    return text;
}

std::optional<std::chrono::sys_seconds> seconds_of(const ASN1_TIME* time) {
    using namespace std::chrono;
    std::tm parts{};
    if (ASN1_TIME_to_tm(time, &parts) != 1) return std::nullopt;
    return sys_days(year(1900 + parts.tm_year) / (1 + parts.tm_mon) / parts.tm_mday) +
           hours(parts.tm_hour) + minutes(parts.tm_min) + seconds(parts.tm_sec);
}

std::optional<std::string> general_name_text(const GENERAL_NAME* name) {
    int type = 0;
    const auto* value = static_cast<const ASN1_STRING*>(GENERAL_NAME_get0_value(name, &type));
    if (type == GEN_DNS || type == GEN_URI || type == GEN_EMAIL)
        return std::string(as_text(bytes_of(value)));
    if (type != GEN_IPADD) return std::nullopt;
    const Bytes address = bytes_of(value);
    if (address.size() != 4 && address.size() != 16) return std::nullopt;
    return address.size() == 4 ? to_string(Address::v4(be32(address, 0)))
                               : to_string(Address::v6(address), true);
}

}  // namespace

Certificate outline_certificate(Bytes der) noexcept {
    constexpr std::uint8_t version = 0xA0, issuer_id = 0x81, subject_id = 0x82, extensions = 0xA3;
    Certificate certificate{.der = der};
    Bytes outer = take_element(der, der_sequence).content;
    Bytes parts = take_element(outer, der_sequence).content;
    const auto take = [&](Bytes& from, std::uint8_t identifier) {
        const DerElement element =
            certificate.is_malformed ? DerElement{} : take_element(from, identifier);
        certificate.is_malformed = element.whole.empty();
        return element;
    };
    take_element(parts, version);
    certificate.serial = take(parts, der_integer).content;
    take(parts, der_sequence);  // The signature's algorithm.
    certificate.issuer = take(parts, der_sequence).whole;
    certificate.validity = take(parts, der_sequence).whole;
    certificate.subject = take(parts, der_sequence).whole;
    take(parts, der_sequence);  // The public key.
    take_element(parts, issuer_id);
    take_element(parts, subject_id);
    certificate.extensions = take_element(parts, extensions).content;
    take(outer, der_sequence);
    take(outer, der_bits);  // The signature.
    return certificate;
}

std::optional<std::string> name_text(Bytes name) {
    const auto decoded = decode_der(name, d2i_X509_NAME, X509_NAME_free);
    if (!decoded) return std::nullopt;
    std::string text;
    int last_set = -1;
    for (int index = 0; index < X509_NAME_entry_count(decoded.get()); ++index) {
        const X509_NAME_ENTRY* entry = X509_NAME_get_entry(decoded.get(), index);
        const int set = X509_NAME_ENTRY_set(entry);
        if (index > 0) text += set == last_set ? " + " : ", ";
        last_set = set;
        text += attribute_name(X509_NAME_ENTRY_get_object(entry));
        text += '=';
        text += attribute_value(X509_NAME_ENTRY_get_data(entry));
    }
    return text;
}

std::optional<Validity> decode_validity(Bytes validity) {
    const auto decoded = decode_der(validity, d2i_X509_VAL, X509_VAL_free);
    if (!decoded) return std::nullopt;
    const auto first = seconds_of(decoded->notBefore), last = seconds_of(decoded->notAfter);
    if (!first || !last) return std::nullopt;
    return Validity{*first, *last};
}

std::vector<std::string> alternative_names(Bytes extensions) {
    std::vector<std::string> texts;
    for (Bytes list = take_element(extensions, der_sequence).content;;) {
        const auto extension = decode_der(take_element(list, der_sequence).whole,
                                          d2i_X509_EXTENSION, X509_EXTENSION_free);
        if (!extension) return texts;
        if (OBJ_obj2nid(X509_EXTENSION_get_object(extension.get())) != NID_subject_alt_name)
            continue;
        const auto names = decode_der(bytes_of(X509_EXTENSION_get_data(extension.get())),
                                      d2i_GENERAL_NAMES, GENERAL_NAMES_free);
        for (int index = 0; index < sk_GENERAL_NAME_num(names.get()); ++index)
            if (auto text = general_name_text(sk_GENERAL_NAME_value(names.get(), index)))
                texts.push_back(std::move(*text));
    }
}

}  // namespace fyke::tls
