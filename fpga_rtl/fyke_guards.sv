// Turns matcher A's accepts into a guard bit for each look-ahead, beside the byte that it is for.
// Latency Lag + 1 beats, one beat a clock, and Lag idle clocks after each job.
//
// An accept that had to look at more bytes, as \b does, comes that many beats late. So each byte
// waits Lag beats, and gathers what is said of it meanwhile.
module fyke_guards #(
  parameter int Guards = 1,
  parameter int Lag = 0,
  parameter logic [Guards-1:0] Negative = '0
) (
  input  logic clk_i, rst_i,
  // Above the byte, bit delay * Guards + k is look-ahead k.
  input  logic in_valid_i, output logic in_ready_o,
  input  logic [(Lag+1)*Guards+7:0] in_data_i, input logic [3:0] in_marks_i,
  output logic out_valid_o, input logic out_ready_i,
  output logic [Guards+7:0] out_data_o, output logic [3:0] out_marks_o
);
  logic [Lag:0] valid_q, last;
  logic [(Lag+1)*12-1:0] beats_q;
  logic [(Lag+1)*Guards-1:0] found_q, found;
  logic has_room, flushing, shift;

  for (genvar k = 0; k <= Lag; k++) begin : g_stage
    assign last[k] = k < Lag && valid_q[k] && |beats_q[k*12+10 +: 2];
  end

  assign flushing = |last;
  assign has_room = !out_valid_o || out_ready_i;
  assign in_ready_o = has_room && !flushing;
  assign shift = has_room && (flushing || in_valid_i);
  assign found = flushing ? '0 : in_data_i[8 +: (Lag+1)*Guards];

  assign out_valid_o = valid_q[Lag];
  assign out_data_o = {found_q[Lag*Guards +: Guards] ^ Negative, beats_q[Lag*12 +: 8]};
  assign out_marks_o = beats_q[Lag*12+8 +: 4];

  always_ff @(posedge clk_i) begin
    if (out_ready_i) valid_q[Lag] <= 1'b0;
    if (shift) begin
      valid_q <= valid_q << 1;
      valid_q[0] <= !flushing;
      beats_q <= beats_q << 12;
      beats_q[11:0] <= {in_marks_i, in_data_i[7:0]};
      found_q <= found_q << Guards | found;
    end
    if (rst_i) valid_q <= '0;
  end
endmodule
