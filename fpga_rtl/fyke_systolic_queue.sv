// Holds up to 8 words, of which data_o is the oldest. It shows a word from the clock after it was
// written. The caller does not write it when it is full. Reading it when it is empty does nothing.
module fyke_systolic_queue #(
  parameter int Width = 1
) (
  input  logic clk_i, clear_i,
  input  logic write_i, input logic [Width-1:0] data_i,
  input  logic read_i, output logic [Width-1:0] data_o
);
  logic [Width-1:0] words[0:7];
  logic [3:0] written_q, read_q;

  assign data_o = words[read_q[2:0]];

  always_ff @(posedge clk_i) begin
    if (write_i) words[written_q[2:0]] <= data_i;
    if (write_i) written_q <= written_q + 1'b1;
    if (read_i && read_q != written_q) read_q <= read_q + 1'b1;
    if (clear_i) {written_q, read_q} <= '0;
  end
endmodule
