// The name that Suricata gives the file in an HTTP body.
#pragma once

#include "engine/protocol/http/message.h"

namespace fyke {

// A response's Content-Disposition may have it. Otherwise it is the path of the request, if that
// was seen. It lasts as long as both messages.
Bytes http_file_name(const HttpMessage& head, const Message* request);

}  // namespace fyke
