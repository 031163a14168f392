// Joins 64-bit words in pairs, the first in the low half. The last of a packet may go alone.
// Latency one clock, and one word a clock.
module fyke_widener (
  input  logic         clk_i,
  input  logic         rst_i,

  input  logic         in_valid_i,
  output logic         in_ready_o,
  input  logic [63:0]  in_data_i,
  input  logic         in_last_i,

  output logic         out_valid_o,
  input  logic         out_ready_i,
  output logic [127:0] out_data_o,
  output logic         out_is_pair_o,
  output logic         out_last_o
);
  logic has_low_q;

  assign in_ready_o = !out_valid_o || out_ready_i;

  always_ff @(posedge clk_i) begin
    if (in_ready_o) out_valid_o <= in_valid_i && (has_low_q || in_last_i);
    if (in_valid_i && in_ready_o) begin
      if (!has_low_q) out_data_o[63:0] <= in_data_i;
      {out_data_o[127:64], out_is_pair_o, out_last_o} <= {in_data_i, has_low_q, in_last_i};
      has_low_q <= !has_low_q && !in_last_i;
    end
    if (rst_i) {out_valid_o, has_low_q} <= '0;
  end
endmodule
