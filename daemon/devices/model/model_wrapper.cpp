// No part of fyke itself: it is compiled with each Verilated model, into that model's library.
#include <Vmodel.h>
#include <model_pins.h>

#include <memory>
#include <string>

namespace {

class VerilatedCircuit final : public fyke::Model {
public:
    VerilatedCircuit(const char* image_folder, int seed) {
        const std::string images = std::string("+fyke_images=") + image_folder;
        const char* arguments[] = {"fyke", images.c_str()};
        context_.commandArgs(2, arguments);
        context_.threads(1);
        if (seed != 0) {
            context_.randSeed(seed);
            context_.randReset(2);
        }
        Verilated::threadContextp(&context_);
        top_ = std::make_unique<Vmodel>(&context_);
        top_->s_axil_bready = top_->s_axil_rready = true;
    }

    ~VerilatedCircuit() override { Verilated::threadContextp(&context_); }

    void clock(fyke::ModelPins& pins) override {
        Verilated::threadContextp(&context_);
        drive(pins);
        top_->aclk = false;
        top_->eval();
        sample(pins);
        top_->aclk = true;
        top_->eval();
    }

private:
    void drive(const fyke::ModelPins& pins) {
        top_->aresetn = pins.aresetn;
        top_->s_axis_tvalid = pins.s_axis_tvalid;
        for (std::size_t part = 0; part < 4; ++part)
            top_->s_axis_tdata[part] =
                static_cast<std::uint32_t>(pins.s_axis_tdata[part / 2] >> (part % 2 * 32));
        top_->m_axis_tready = pins.m_axis_tready;
        top_->s_axil_awaddr = top_->s_axil_araddr = pins.address;
        top_->s_axil_awvalid = pins.awvalid;
        top_->s_axil_wvalid = pins.wvalid;
        top_->s_axil_wdata = pins.wdata;
        top_->s_axil_arvalid = pins.arvalid;
    }

    void sample(fyke::ModelPins& pins) const {
        pins.s_axis_tready = top_->s_axis_tready;
        pins.m_axis_tvalid = top_->m_axis_tvalid;
        pins.m_axis_tlast = top_->m_axis_tlast;
        pins.m_axis_tdata = top_->m_axis_tdata;
        pins.awready = top_->s_axil_awready;
        pins.wready = top_->s_axil_wready;
        pins.bvalid = top_->s_axil_bvalid;
        pins.arready = top_->s_axil_arready;
        pins.rvalid = top_->s_axil_rvalid;
        pins.rdata = top_->s_axil_rdata;
    }

    VerilatedContext context_;
    std::unique_ptr<Vmodel> top_;
};

}  // namespace

extern "C" [[gnu::visibility("default")]] fyke::Model* fyke_new_model(const char* image_folder,
                                                                      int seed) {
    return new VerilatedCircuit(image_folder, seed);
}
