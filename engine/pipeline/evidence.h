// What an alert saw, copied so that it outlives its burst. It is gathered only when
// PipelineOptions::evidence asks, and only for packets that alert.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "engine/detect/excerpt.h"
#include "engine/packet/frame.h"
#include "engine/packet/packet.h"
#include "engine/protocol/protocols.h"

namespace fyke {

// A field that has an EVE key. A number is in decimal, or by its name if it has one.
struct LoggedField {
    const FieldSpec* field = nullptr;
    std::string value{};
};

struct Evidence {
    Evidence() = default;
    Evidence(const Evidence&) = delete;

    Frame frame{};  // Empty if the end of a flow settled the match.
    Packet packet{};
    std::vector<std::uint8_t> store{};  // What those two borrow.
    bool is_of_stream = false;          // The payload went through TCP reassembly.
    ServiceId service = no_service;
    std::vector<LoggedField> fields{};  // Of its transaction.
    std::vector<Excerpt> excerpts{};
};

}  // namespace fyke
