// Keeps the jobs that may go to the automata. A gated one waits for the literal stage's verdict,
// and is dropped unless a gate's literal hit and the automata are free. Any other passes. One beat
// a clock, which comes a clock after `room_i`.
//
// The queue must hold the longest gated job whole, since the verdict comes after its last beat.
module fyke_gate #(
  parameter int Width = 8,
  parameter int QueueBits = 9
) (
  input  logic             clk_i,
  input  logic             rst_i,

  output logic             room_o,
  input  logic             in_valid_i,       // Up to two clocks after `room_o`.
  input  logic             in_first_i,
  input  logic             in_gated_i,
  input  logic [Width-1:0] in_data_i,

  output logic             verdict_room_o,
  input  logic             verdict_valid_i,  // Up to 15 clocks after `verdict_room_o`.
  input  logic             verdict_i,

  input  logic             room_i,
  input  logic             is_free_i,
  output logic             out_valid_o,
  output logic             out_first_o,
  output logic [Width-1:0] out_data_o,
  output logic             busy_o            // In place of a job.
);
  logic beat_valid, beat_ready, first, asks, verdict_valid, has_hit, goes, passes, is_passing_q;
  logic [Width-1:0]   data;
  logic [QueueBits:0] unused_beats;
  logic [6:0]         unused_verdicts;

  fyke_deep_queue #(.Width(Width + 2), .AddressBits(QueueBits), .Slack(3)) u_beats (
    .clk_i, .rst_i, .in_valid_i, .room_o,
    .in_data_i({in_first_i, in_first_i && in_gated_i, in_data_i}),
    .out_valid_o(beat_valid), .out_ready_i(beat_ready), .out_data_o({first, asks, data}),
    .level_o(unused_beats)
  );

  fyke_queue #(.Width(1), .AddressBits(6), .Slack(16)) u_verdicts (
    .clk_i, .rst_i, .in_valid_i(verdict_valid_i), .room_o(verdict_room_o), .in_data_i(verdict_i),
    .out_valid_o(verdict_valid), .out_ready_i(beat_valid && asks && room_i), .out_data_o(has_hit),
    .level_o(unused_verdicts)
  );

  assign beat_ready = room_i && (!asks || verdict_valid);
  assign goes       = beat_valid && beat_ready;
  assign passes     = asks ? has_hit && is_free_i : first || is_passing_q;

  always_ff @(posedge clk_i) begin
    if (goes) is_passing_q <= passes;
    {out_valid_o, out_first_o, out_data_o} <= {goes && passes, first, data};
    busy_o <= goes && asks && has_hit && !is_free_i;
    if (rst_i) {out_valid_o, busy_o} <= '0;
  end
endmodule
