// Shows its input so many clocks later. Tie `rst_i` low for data, which can then be a shift
// register.
module fyke_delay #(
  parameter int Width = 1,
  parameter int Clocks = 1
) (
  input  logic             clk_i,
  input  logic             rst_i,
  input  logic [Width-1:0] in_i,
  output logic [Width-1:0] out_o
);
  logic [Width*Clocks-1:0] stages_q;

  always_ff @(posedge clk_i) begin
    stages_q[Width-1:0] <= in_i;
    for (int k = 1; k < Clocks; k++) stages_q[Width*k+:Width] <= stages_q[Width*(k-1)+:Width];
    if (rst_i) stages_q <= '0;
  end
  assign out_o = stages_q[Width*(Clocks-1)+:Width];
endmodule
