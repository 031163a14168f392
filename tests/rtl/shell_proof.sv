// What test_shell_proof.py proves. Inputs are free, but for a reset in the first clocks.

// The shell keeps to AXI, whatever comes and whatever its matcher and its tables say. The queues
// assert for themselves that no word comes to a full one.
module shell_proof (
  input logic         aclk, wants_reset,
  input logic         s_axis_tvalid, m_axis_tready,
  input logic [127:0] s_axis_tdata,
  input logic         s_axil_awvalid, s_axil_wvalid, s_axil_bready, s_axil_arvalid, s_axil_rready,
  input logic [7:0]   s_axil_awaddr, s_axil_araddr,
  input logic [31:0]  s_axil_wdata,
  input logic [16:0]  sram_word_i
);
  logic s_axis_tready, m_axis_tvalid, m_axis_tlast, sram_read_o;
  logic s_axil_awready, s_axil_wready, s_axil_bvalid, s_axil_arready, s_axil_rvalid;
  logic [63:0] m_axis_tdata;
  logic [31:0] s_axil_rdata;
  logic [24:0] sram_address_o;
  logic [1:0]  s_axil_bresp, s_axil_rresp;

  logic [2:0] started_q = '0;
  wire aresetn = started_q[2] && !wants_reset;
  always_ff @(posedge aclk) started_q <= {started_q[1:0], 1'b1};

  fyke_top u_top (.*);

  wire writes  = s_axil_awready;
  wire clears  = !aresetn || (writes && s_axil_awaddr == 8'h08 && s_axil_wdata[0]);
  wire resumes = writes && s_axil_awaddr == 8'h08 && s_axil_wdata[1];

  logic [64:0] record_q;
  logic [31:0] read_q;
  logic [1:0]  cleared_q = '1;
  logic was_on_q = 1'b0, record_waits_q, write_waits_q, read_waits_q, wrote_q, asked_q;
  logic offered_write_q, offered_read_q, is_paced_q, resumed_q, is_held_q = 1'b0;

  always_ff @(posedge aclk) begin
    was_on_q        <= aresetn;
    cleared_q       <= {cleared_q[0], clears};
    record_waits_q  <= m_axis_tvalid && !m_axis_tready;
    record_q        <= {m_axis_tlast, m_axis_tdata};
    offered_write_q <= s_axil_awvalid && s_axil_wvalid;
    wrote_q         <= writes;
    write_waits_q   <= s_axil_bvalid && !s_axil_bready;
    offered_read_q  <= s_axil_arvalid;
    asked_q         <= s_axil_arready;
    read_waits_q    <= s_axil_rvalid && !s_axil_rready;
    read_q          <= s_axil_rdata;

    resumed_q <= resumes;
    if (writes && s_axil_awaddr == 8'h20) is_paced_q <= s_axil_wdata[0];
    if (!aresetn) is_paced_q <= 1'b0;
    if (resumed_q) is_held_q <= 1'b0;
    if (m_axis_tvalid && m_axis_tready && m_axis_tlast) is_held_q <= 1'b1;
    if (!is_paced_q || cleared_q[0]) is_held_q <= 1'b0;
  end

  always_comb
    if (was_on_q) begin
      // A record stays until it is taken, and none follows a TLAST before the host says so.
      if (record_waits_q && !cleared_q[1])
        assert (m_axis_tvalid && {m_axis_tlast, m_axis_tdata} == record_q);
      if (is_held_q) assert (!m_axis_tvalid);

      // An access is taken only if it was offered, and has one response, which stays until taken.
      assert (s_axil_wready == s_axil_awready);
      if (writes) assert (offered_write_q && !s_axil_bvalid);
      assert (s_axil_bvalid == (wrote_q || write_waits_q));
      if (s_axil_arready) assert (offered_read_q && !s_axil_rvalid);
      assert (s_axil_rvalid == (asked_q || read_waits_q));
      if (read_waits_q) assert (s_axil_rdata == read_q);
    end
endmodule

// Any matcher. A byte that is offered to it stays until it is taken.
module fyke_matcher (
  input  logic        clk_i, rst_i,
  input  logic        in_valid_i, in_first_i, in_last_i, in_starts_buffer_i, in_ends_buffer_i,
  input  logic [7:0]  in_byte_i,
  output logic        in_ready_o, out_valid_o, out_last_o, out_accepts_o,
  input  logic        out_ready_i, load_valid_i,
  input  logic [31:0] load_word_i,
  output logic        sram_read_o,
  output logic [24:0] sram_address_o,
  input  logic [16:0] sram_word_i
);
  assign {in_ready_o, out_valid_o, out_last_o, out_accepts_o} = $anyseq(4);
  assign {sram_read_o, sram_address_o} = '0;

  wire [11:0] offer = {in_first_i, in_last_i, in_starts_buffer_i, in_ends_buffer_i, in_byte_i};
  logic [11:0] offer_q;
  logic waits_q = 1'b0;
  always_ff @(posedge clk_i) {waits_q, offer_q} <= {in_valid_i && !in_ready_o && !rst_i, offer};
  always_comb if (waits_q) assert (in_valid_i && offer == offer_q);
endmodule

module fyke_groups (input logic clk_i, select_i, input logic [15:0] group_i, output logic wanted_o);
  assign wanted_o = $anyseq(1);
endmodule

// A queue gives out every word once, in order and soon, if words come within its slack. The shell's
// proof can then do without the queues' memories.
module queue_proof (input logic clk_i, wants_in, out_ready_i);
  logic room_o, out_valid_o, is_started_q = 1'b0, had_room_q = 1'b0;
  logic [2:0] out_data_o, in_data_i = '0, next_q = '0, level_o;
  logic [1:0] patience_q = '0;

  wire rst_i      = !is_started_q;
  wire in_valid_i = wants_in && is_started_q && (room_o || had_room_q);

  fyke_queue #(.Width(3), .AddressBits(2), .Slack(2)) u_queue (.*);

  always_ff @(posedge clk_i) begin
    is_started_q <= 1'b1;
    if (is_started_q) begin
      had_room_q <= room_o;
      if (in_valid_i) in_data_i <= in_data_i + 3'd1;
      if (out_valid_o && out_ready_i) next_q <= next_q + 3'd1;
      patience_q <= next_q != in_data_i && !out_valid_o ? patience_q + 2'd1 : 2'd0;
    end
  end

  always_comb
    if (is_started_q) begin
      if (out_valid_o) assert (next_q != in_data_i && out_data_o == next_q);
      assert (patience_q != 2'd3);
    end
endmodule
