// The fields that are read from the headers of an HttpMessage, or from its trailers.
#pragma once

#include "engine/protocol/http/message.h"

namespace fyke::http {

void read_raw(const HeaderBlock& block, FieldReader& out);
void read_decoded(const HeaderBlock& block, FieldReader& out);  // Without cookies.

// The values of the headers that the argument names, joined by commas. Normalised, they are
// unfolded, and lists of tokens lose their blanks and their case.
void read_named(const HeaderBlock& block, FieldReader& out);
void read_named_normalised(const HeaderBlock& block, FieldReader& out);

void read_cookies(const HeaderBlock& block, FieldReader& out);
void read_decoded_cookies(const HeaderBlock& block, FieldReader& out);
void read_true_ip(const HeaderBlock& block, FieldReader& out);

// Of the head's headers.
void read_first(std::string_view name, FieldReader& out);

// A head that has yet to end has none of these.
void read_count(const HeaderBlock& block, FieldReader& out);
void read_cookie_count(const HeaderBlock& block, FieldReader& out);
void read_longest(const HeaderBlock& block, FieldReader& out);

}  // namespace fyke::http
