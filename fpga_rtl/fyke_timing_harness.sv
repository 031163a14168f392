// Only for measuring the clock rate. The circuit has more ports than a small part has pins, so its
// inputs come from one shift register, and its outputs are registered and folded into another.
// No path through the circuit gets longer, and none can be optimised away.
module fyke_timing_harness (
  input  logic clk_i,
  input  logic serial_i,
  output logic serial_o
);
  logic [136:0] in_q;
  logic [133:0] out, out_q, folded_q;

  fyke_top circuit (
    .aclk(clk_i), .aresetn(in_q[0]),
    .s_axis_tvalid(in_q[1]), .s_axis_tready(out[0]), .s_axis_tdata(in_q[65:2]),
    .m_axis_tvalid(out[1]), .m_axis_tready(in_q[66]), .m_axis_tdata(out[65:2]),
    .m_axis_tlast(out[66]),
    .s_axil_awvalid(in_q[67]), .s_axil_awready(out[67]), .s_axil_awaddr(in_q[75:68]),
    .s_axil_wvalid(in_q[76]), .s_axil_wready(out[68]), .s_axil_wdata(in_q[108:77]),
    .s_axil_bvalid(out[69]), .s_axil_bready(in_q[109]), .s_axil_bresp(out[71:70]),
    .s_axil_arvalid(in_q[110]), .s_axil_arready(out[72]), .s_axil_araddr(in_q[118:111]),
    .s_axil_rvalid(out[73]), .s_axil_rready(in_q[119]), .s_axil_rdata(out[105:74]),
    .s_axil_rresp(out[107:106]),
    .sram_read_o(out[108]), .sram_address_o(out[133:109]), .sram_word_i(in_q[136:120]));

  always_ff @(posedge clk_i) begin
    in_q <= {in_q[135:0], serial_i};
    out_q <= out;
    folded_q <= folded_q << 1 ^ out_q;
  end
  assign serial_o = folded_q[133];
endmodule
