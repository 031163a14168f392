// Detects a run, such as [^\n]{100}, that would blow up a DFA: detected_o is high in the same
// clock as a byte that is at least the Length-th in a row of its set.
module fyke_run_counter #(
  parameter int Length = 2  // At least 2.
) (
  input  logic clk_i, clear_i, step_i,
  input  logic in_run_i,
  output logic detected_o
);
  localparam int Bits = $clog2(Length);
  localparam int Enough = Length - 1;

  logic [Bits-1:0] before_q;
  assign detected_o = in_run_i && before_q == Enough[Bits-1:0];

  always_ff @(posedge clk_i)
    if (clear_i || (step_i && !in_run_i)) before_q <= '0;
    else if (step_i && !detected_o) before_q <= before_q + 1'b1;
endmodule
