// Only for measuring the clock rate. A circuit has more ports than a small part has pins, so its
// inputs come from one shift register, and its outputs are registered and folded into another.
// No path through the circuit gets longer, and none can be optimised away.
module fyke_timing_harness #(
  parameter int Inputs = 2,  // At least 2.
  parameter int Outputs = 1
) (
  input  logic clk_i,
  input  logic serial_i,
  output logic serial_o,
  output logic [Inputs-1:0] stimulus_o,
  input  logic [Outputs-1:0] response_i
);
  logic [Outputs-1:0] response_q, folded_q;

  always_ff @(posedge clk_i) begin
    // Inverted, or synthesis would merge each bit with the circuit's register of the one before.
    stimulus_o <= ~{stimulus_o[Inputs-2:0], serial_i};
    response_q <= response_i;
    folded_q <= folded_q << 1 ^ response_q;
  end
  assign serial_o = folded_q[Outputs-1];
endmodule
