// The whole circuit: the shell, and the two modules that are generated for a set of patterns. Its
// timing is the shell's. The SRAM shows a word from the clock after `sram_read_o` until the next
// read; a design that has none ignores `sram_word_i`.
module fyke_top (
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

  output logic        sram_read_o,
  output logic [24:0] sram_address_o,
  input  logic [16:0] sram_word_i
);
  localparam int AcceptBits = fyke_design::AcceptBits;

  logic clear, byte_valid, byte_ready, first, last, starts_buffer, ends_buffer;
  logic beat_valid, beat_ready, beat_last, load_valid, select;
  logic [7:0]  text;
  logic [15:0] group;
  logic [31:0] load_word;
  logic [AcceptBits-1:0] accepts, wanted;

  fyke_shell #(.AcceptBits(AcceptBits), .Identity(fyke_design::Identity)) u_shell (
    .clear_o(clear),
    .byte_valid_o(byte_valid), .byte_ready_i(byte_ready), .byte_o(text),
    .first_o(first), .last_o(last), .starts_buffer_o(starts_buffer), .ends_buffer_o(ends_buffer),
    .beat_valid_i(beat_valid), .beat_ready_o(beat_ready),
    .beat_accepts_i(accepts), .beat_last_i(beat_last),
    .load_valid_o(load_valid), .load_word_o(load_word),
    .select_o(select), .group_o(group), .wanted_i(wanted),
    .*
  );

  fyke_groups u_groups (.clk_i(aclk), .select_i(select), .group_i(group), .wanted_o(wanted));

  fyke_matcher u_matcher (
    .clk_i(aclk), .rst_i(clear),
    .in_valid_i(byte_valid), .in_ready_o(byte_ready), .in_byte_i(text),
    .in_first_i(first), .in_last_i(last),
    .in_starts_buffer_i(starts_buffer), .in_ends_buffer_i(ends_buffer),
    .out_valid_o(beat_valid), .out_ready_i(beat_ready),
    .out_accepts_o(accepts), .out_last_o(beat_last),
    .load_valid_i(load_valid), .load_word_i(load_word),
    .sram_read_o, .sram_address_o,
    .sram_word_i(fyke_design::SramWords > 0 ? sram_word_i : 17'd0)
  );
endmodule
