// Holds up to 8 words, of which data_o is the oldest. It shows a word from the clock after it was
// written. The caller keeps count, and neither reads it when it is empty nor writes it when full.
module fyke_systolic_queue #(
  parameter int Width = 1
) (
  input  logic clk_i, clear_i,
  input  logic write_i, input logic [Width-1:0] data_i,
  input  logic read_i, output logic [Width-1:0] data_o
);
  logic [Width-1:0] words[0:7];
  logic [2:0] write_at_q, read_at_q;

  assign data_o = words[read_at_q];

  always_ff @(posedge clk_i) begin
    if (write_i) words[write_at_q] <= data_i;
    if (write_i) write_at_q <= write_at_q + 1'b1;
    if (read_i) read_at_q <= read_at_q + 1'b1;
    if (clear_i) {write_at_q, read_at_q} <= '0;
  end
endmodule
