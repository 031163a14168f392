// The fields of HTTP, which are read from an HttpMessage.
#pragma once

#include "engine/protocol/field.h"

namespace fyke::http {

extern const FieldSpec fields[54];

}  // namespace fyke::http
