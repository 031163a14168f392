// The transition into one node of the MNFAU (Nakahara, Sasao and Matsuura, "A Regular Expression
// Matching Circuit Based on a Decomposed Automaton"). active_o is what the node's flip-flop takes
// at this step: its string ends with this byte, and it was enabled at the string's first.
module fyke_mnfau_node #(
  parameter int Length = 2,  // Of its string or run.
  parameter int Hold = 0     // It then stays active for so many more bytes of its run; -1: any.
) (
  input  logic clk_i, clear_i, step_i,
  input  logic enabled_i, detected_i, in_run_i,
  output logic active_o
);
  logic was_enabled, arrives;
  assign arrives = was_enabled && detected_i;

  if (Length == 1) begin : g_at_once
    assign was_enabled = enabled_i;
  end else begin : g_delay
    // Never cleared, so that it fits shift-register LUTs: no string is detected across two jobs.
    logic [Length-2:0] delay_q;
    logic [Length-1:0] taps;
    assign taps = {delay_q, enabled_i};
    assign was_enabled = taps[Length-1];
    always_ff @(posedge clk_i) if (step_i) delay_q <= taps[Length-2:0];
  end

  if (Hold == 0) begin : g_no_hold
    logic unused;
    assign unused = clear_i ^ in_run_i;
    assign active_o = arrives;
  end else begin : g_hold
    localparam int Most = Hold < 0 ? 1 : Hold;
    localparam int Bits = $clog2(Most + 1);
    logic [Bits-1:0] left_q;
    logic holds;
    assign holds = in_run_i && left_q != '0;
    assign active_o = arrives || holds;

    always_ff @(posedge clk_i)
      if (clear_i) left_q <= '0;
      else if (step_i) begin
        if (arrives) left_q <= Most[Bits-1:0];
        else if (!holds) left_q <= '0;
        else if (Hold > 0) left_q <= left_q - 1'b1;
      end
  end
endmodule
