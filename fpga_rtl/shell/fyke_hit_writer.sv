// Writes a record for each hit that the job's group wants, and one more to close the job. Hits
// hold the matcher back until they are out, so none is lost; but past `most_hits_i` the job is
// flagged, and its other beats pass unread. A job costs three clocks beside its beats.
module fyke_hit_writer #(
  parameter int AcceptBits = 1
) (
  input  logic                  clk_i,
  input  logic                  rst_i,
  input  logic [23:0]           most_hits_i,

  input  logic                  job_valid_i,
  output logic                  job_ready_o,  // High as the job is closed.
  input  logic [15:0]           job_tag_i,
  input  logic                  job_ends_packet_i,

  output logic                  select_o,  // After two clocks of it, wanted_i is the job's.
  input  logic [AcceptBits-1:0] wanted_i,

  input  logic                  beat_valid_i,
  output logic                  beat_ready_o,
  input  logic [AcceptBits-1:0] beat_accepts_i,
  input  logic                  beat_last_i,

  output logic                  record_valid_o,
  input  logic                  record_ready_i,
  output logic [63:0]           record_o,
  output logic                  record_last_o,

  output logic                  wrote_hit_o,
  output logic                  overflowed_o
);
  localparam logic [1:0] Waiting = 2'd0, Selecting = 2'd1, Scanning = 2'd2, Closing = 2'd3;

  logic [1:0]  state_q;
  logic [23:0] beats_q, hits_q;

  logic encoder_ready, encoder_idle, hit_valid, has_room;
  logic [22:0] hit_bit;
  logic [23:0] hit_beat;

  assign has_room     = !record_valid_o || record_ready_i;
  assign select_o     = state_q == Selecting || (state_q == Waiting && job_valid_i);
  assign beat_ready_o = state_q == Scanning && encoder_ready;
  assign wrote_hit_o  = hit_valid && has_room && hits_q < most_hits_i;
  assign job_ready_o  = state_q == Closing && encoder_idle && has_room;

  fyke_hit_encoder #(.Width(AcceptBits)) u_encoder (
    .clk_i, .rst_i,
    .in_valid_i (beat_valid_i && state_q == Scanning && !overflowed_o),
    .in_ready_o (encoder_ready),
    .in_hits_i  (beat_accepts_i & wanted_i),
    .in_beat_i  (beats_q),
    .out_valid_o(hit_valid),
    .out_ready_i(has_room),
    .out_index_o(hit_bit),
    .out_beat_o (hit_beat),
    .idle_o     (encoder_idle)
  );

  always_ff @(posedge clk_i) begin
    case (state_q)
      Waiting:   if (job_valid_i) state_q <= Selecting;
      Selecting: state_q <= Scanning;
      Scanning:  if (beat_valid_i && beat_ready_o && beat_last_i) state_q <= Closing;
      default:   if (job_ready_o) state_q <= Waiting;
    endcase
    if (rst_i) state_q <= Waiting;
  end

  always_ff @(posedge clk_i) begin
    if (beat_valid_i && beat_ready_o) beats_q <= beats_q + 24'd1;
    if (wrote_hit_o) hits_q <= hits_q + 24'd1;
    else if (hit_valid && has_room) overflowed_o <= 1'b1;
    if (state_q == Waiting) begin
      beats_q      <= 24'd0;
      hits_q       <= 24'd0;
      overflowed_o <= 1'b0;
    end
  end

  always_ff @(posedge clk_i) begin
    if (has_room) begin
      record_valid_o <= wrote_hit_o || job_ready_o;
      record_last_o  <= job_ready_o && job_ends_packet_i;
      record_o       <= job_ready_o ? {job_tag_i, 1'b1, 22'd0, overflowed_o, hits_q}
                                    : {job_tag_i, 1'b0, hit_bit, hit_beat};
    end
    if (rst_i) record_valid_o <= 1'b0;
  end
endmodule
