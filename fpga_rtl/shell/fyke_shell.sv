// All that stands between the buses and a matcher, whatever its architecture. Jobs go in at a byte
// a clock and their records come out in the same order. No bus has a path from input to output
// within a clock. Their ports have AXI's names, by which vendors' tools find them; the formats are
// in docs/circuit-interface.md.
module fyke_shell #(
  parameter int AcceptBits = 1,
  parameter logic [127:0] Identity = 128'd0
) (
  input  logic        aclk,
  input  logic        aresetn,

  input  logic        s_axis_tvalid,
  output logic        s_axis_tready,
  input  logic [63:0] s_axis_tdata,

  output logic        m_axis_tvalid,
  input  logic        m_axis_tready,
  output logic [63:0] m_axis_tdata,
  output logic        m_axis_tlast,

  input  logic        s_axil_awvalid,
  output logic        s_axil_awready,
  input  logic [7:0]  s_axil_awaddr,
  input  logic        s_axil_wvalid,
  output logic        s_axil_wready,
  input  logic [31:0] s_axil_wdata,
  output logic        s_axil_bvalid,
  input  logic        s_axil_bready,
  input  logic        s_axil_arvalid,
  output logic        s_axil_arready,
  input  logic [7:0]  s_axil_araddr,
  output logic        s_axil_rvalid,
  input  logic        s_axil_rready,
  output logic [31:0] s_axil_rdata,
  output logic [1:0]  s_axil_bresp,
  output logic [1:0]  s_axil_rresp,

  // To fyke_matcher.
  output logic                  clear_o,
  output logic                  byte_valid_o,
  input  logic                  byte_ready_i,
  output logic [7:0]            byte_o,
  output logic                  first_o,
  output logic                  last_o,
  output logic                  starts_buffer_o,
  output logic                  ends_buffer_o,
  input  logic                  beat_valid_i,
  output logic                  beat_ready_o,
  input  logic [AcceptBits-1:0] beat_accepts_i,
  input  logic                  beat_last_i,
  output logic                  load_valid_o,
  output logic [31:0]           load_word_o,

  // To fyke_groups.
  output logic                  select_o,
  output logic [15:0]           group_o,
  input  logic [AcceptBits-1:0] wanted_i
);
  logic new_valid, new_ready, new_ends_packet, job_valid, job_ready, job_ends_packet;
  logic [15:0] new_tag, new_group, job_tag;
  logic [23:0] most_hits;
  logic wrote_hit, overflowed;

  assign s_axil_bresp = 2'b00;  // OKAY
  assign s_axil_rresp = 2'b00;

  fyke_registers #(.Identity(Identity)) u_registers (
    .clk_i(aclk), .rst_i(!aresetn),
    .awvalid_i(s_axil_awvalid), .awready_o(s_axil_awready), .awaddr_i(s_axil_awaddr),
    .wvalid_i (s_axil_wvalid),  .wready_o (s_axil_wready),  .wdata_i (s_axil_wdata),
    .bvalid_o (s_axil_bvalid),  .bready_i (s_axil_bready),
    .arvalid_i(s_axil_arvalid), .arready_o(s_axil_arready), .araddr_i(s_axil_araddr),
    .rvalid_o (s_axil_rvalid),  .rready_i (s_axil_rready),  .rdata_o (s_axil_rdata),
    .clear_o, .most_hits_o(most_hits), .load_valid_o, .load_word_o,
    .job_i     (job_ready),
    .byte_i    (byte_valid_o && byte_ready_i),
    .hit_i     (wrote_hit),
    .overflow_i(job_ready && overflowed),
    .busy_i    (job_valid)
  );

  fyke_job_reader u_reader (
    .clk_i(aclk), .rst_i(clear_o),
    .word_valid_i(s_axis_tvalid), .word_ready_o(s_axis_tready), .word_i(s_axis_tdata),
    .job_valid_o(new_valid), .job_ready_i(new_ready),
    .job_tag_o(new_tag), .job_group_o(new_group), .job_ends_packet_o(new_ends_packet),
    .byte_valid_o, .byte_ready_i, .byte_o, .first_o, .last_o, .starts_buffer_o, .ends_buffer_o
  );

  fyke_job_queue #(.Width(33)) u_queue (
    .clk_i(aclk), .rst_i(clear_o),
    .in_valid_i(new_valid), .in_ready_o(new_ready),
    .in_data_i({new_tag, new_group, new_ends_packet}),
    .out_valid_o(job_valid), .out_ready_i(job_ready),
    .out_data_o({job_tag, group_o, job_ends_packet})
  );

  fyke_hit_writer #(.AcceptBits(AcceptBits)) u_writer (
    .clk_i(aclk), .rst_i(clear_o), .most_hits_i(most_hits),
    .job_valid_i(job_valid), .job_ready_o(job_ready),
    .job_tag_i(job_tag), .job_ends_packet_i(job_ends_packet),
    .select_o, .wanted_i,
    .beat_valid_i, .beat_ready_o, .beat_accepts_i, .beat_last_i,
    .record_valid_o(m_axis_tvalid), .record_ready_i(m_axis_tready),
    .record_o(m_axis_tdata), .record_last_o(m_axis_tlast),
    .wrote_hit_o(wrote_hit), .overflowed_o(overflowed)
  );
endmodule
