// differs_o can go high unless the sides `tested` and `reference` give the same answer to each byte
// in the same clock, once the reference's input has been delayed by Lag clocks. All inputs are free,
// and so are the matchers' registers before the one clock of reset.
module equivalence_miter #(
  parameter int Answers = 1,
  parameter int Lag = 0,
  parameter bit Stalls = 1  // Otherwise the output is always ready, and a job has no gaps.
) (
  input  logic clk_i,
  input  logic valid_i, last_i, starts_buffer_i, ends_buffer_i, ready_i,
  input  logic [7:0] byte_i,
  output logic differs_o
);
  localparam int Beat = 13, Stages = Lag + 2;  // The reference's own latency is 2.

  logic is_reset_q = 1'b0;
  logic rst, valid, ready, takes, advance, first_q;
  logic [1:0] in_ready, answers, last, fault;
  logic [Answers-1:0] tested_answer, reference_answer;
  logic [Beat*Stages-1:0] beats_q;
  logic [Beat*(Stages+1)-1:0] beats;
  logic [Beat-1:0] late, answered;
  logic [2:0] place;

  assign rst = !is_reset_q;
  assign valid = valid_i || (!Stalls && !first_q);
  assign ready = ready_i || !Stalls;
  assign takes = valid && in_ready[0];
  assign advance = !answers[1] || ready;

  assign beats = {beats_q, takes, first_q, last_i, starts_buffer_i, ends_buffer_i, byte_i};
  assign late = beats[Beat*Lag +: Beat];
  assign answered = beats[Beat*Stages +: Beat];
  assign place = !answered[10] ? 3'b001 : answered[8] ? 3'b010 : 3'b100;

  always_ff @(posedge clk_i) begin
    is_reset_q <= 1'b1;
    if (takes) first_q <= last_i;
    if (advance) beats_q <= beats[0 +: Beat*Stages];
    if (rst) first_q <= 1'b1;
    for (int k = 1; k <= Stages; k++) if (rst) beats_q[Beat*k-1] <= 1'b0;
  end

  tested tested (
    .clk_i, .rst_i(rst), .in_valid_i(valid), .in_ready_o(in_ready[0]), .in_byte_i(byte_i),
    .in_first_i(first_q), .in_last_i(last_i), .in_starts_buffer_i(starts_buffer_i),
    .in_ends_buffer_i(ends_buffer_i), .out_ready_i(ready), .place_i(place),
    .answers_o(answers[0]), .last_o(last[0]), .answer_o(tested_answer), .fault_o(fault[0]));
  reference reference (
    .clk_i, .rst_i(rst), .in_valid_i(late[12]), .in_ready_o(in_ready[1]), .in_byte_i(late[7:0]),
    .in_first_i(late[11]), .in_last_i(late[10]), .in_starts_buffer_i(late[9]),
    .in_ends_buffer_i(late[8]), .out_ready_i(ready), .place_i(place),
    .answers_o(answers[1]), .last_o(last[1]), .answer_o(reference_answer), .fault_o(fault[1]));

  logic loses_byte, miscounts, answers_differ;
  assign loses_byte = (takes && !advance) || (late[12] && advance && !in_ready[1]);
  assign miscounts = answers != {2{answered[12]}};
  assign answers_differ = answered[12] && (last != {2{answered[10]}} ||
                                           tested_answer != reference_answer);
  assign differs_o = is_reset_q && (|fault || loses_byte || miscounts || answers_differ);
endmodule
