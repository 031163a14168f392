// What a Verilated model's library offers. fyke compiles this file too, and hands it to each build.
#pragma once

#include <array>
#include <cstdint>

namespace fyke {

// The ports of fyke_simulation, under their AXI names. Responses are always taken at once.
struct ModelPins {
    bool aresetn = false;

    bool s_axis_tvalid = false;
    bool s_axis_tready = false;
    std::array<std::uint64_t, 2> s_axis_tdata{};  // The low word first.

    bool m_axis_tvalid = false;
    bool m_axis_tready = false;
    bool m_axis_tlast = false;
    std::uint64_t m_axis_tdata = 0;

    std::uint8_t address = 0;  // For both awaddr and araddr.
    bool awvalid = false;
    bool awready = false;
    bool wvalid = false;
    bool wready = false;
    std::uint32_t wdata = 0;
    bool bvalid = false;
    bool arvalid = false;
    bool arready = false;
    bool rvalid = false;
    std::uint32_t rdata = 0;
};

class Model {
public:
    virtual ~Model() = default;

    // Drives the inputs, sets the outputs to what they then are, and raises the clock.
    virtual void clock(ModelPins& pins) = 0;
};

// The library exports one, named below. With a seed other than 0, registers start at random.
using NewModel = Model*(const char* image_folder, int seed);
constexpr const char* new_model_symbol = "fyke_new_model";

}  // namespace fyke
