// One matcher, whatever its architecture, from the beats of jobs to the accepts that their groups
// want. A job costs a clock for each byte, and five more. The matcher's inputs all come from
// registers, `out_ready_i` too, so its clock rate is its own.
module fyke_automata #(
  parameter int Bytes = 8,
  parameter int QueueBits = 4,  // The address bits of the queues of beats,
  parameter int HitBits = 4,    // and of accepts.
  parameter int AcceptBits = 1
) (
  input  logic                     clk_i,
  input  logic                     rst_i,
  input  logic [23:0]              most_hits_i,
  input  logic                     load_valid_i,
  input  logic [31:0]              load_word_i,

  input  logic                     in_valid_i,  // Up to five clocks after `room_o`.
  output logic                     room_o,
  input  logic [8*Bytes-1:0]       in_data_i,
  input  logic [$clog2(Bytes)-1:0] in_top_i,
  input  logic                     in_last_i,
  output logic [QueueBits:0]       level_o,     // The beats that wait.

  output logic                     out_valid_o,
  input  logic                     out_ready_i,
  output logic [46:0]              out_data_o,  // {ends, index, beat}, as from fyke_hit_encoder.

  output logic                     sram_read_o,
  output logic [24:0]              sram_address_o,
  input  logic [16:0]              sram_word_i
);
  localparam int TopBits = $clog2(Bytes);

  logic beat_valid, beat_ready, beat_last, has_job_room, has_byte_room;
  logic [8*Bytes-1:0] beat;
  logic [TopBits-1:0] top;

  fyke_deep_queue #(.Width(8 * Bytes + TopBits + 1), .AddressBits(QueueBits), .Slack(6)) u_beats (
    .clk_i, .rst_i, .in_valid_i, .room_o, .in_data_i({in_data_i, in_top_i, in_last_i}),
    .out_valid_o(beat_valid), .out_ready_i(beat_ready), .out_data_o({beat, top, beat_last}),
    .level_o
  );

  logic new_job_valid, new_byte_valid;
  logic [16:0] new_job;
  logic [11:0] new_byte;

  fyke_byte_reader #(.Bytes(Bytes)) u_reader (
    .clk_i, .rst_i, .in_valid_i(beat_valid), .in_ready_o(beat_ready),
    .in_data_i(beat), .in_top_i(top), .in_last_i(beat_last), .room_i(has_job_room && has_byte_room),
    .job_valid_o(new_job_valid), .group_o(new_job[15:0]), .once_o(new_job[16]),
    .byte_valid_o(new_byte_valid), .byte_o(new_byte[7:0]), .first_o(new_byte[8]),
    .last_o(new_byte[9]), .starts_buffer_o(new_byte[10]), .ends_buffer_o(new_byte[11])
  );

  logic job_valid, job_ends, once, byte_valid, byte_ready, first, last, starts_buffer, ends_buffer;
  logic [15:0] group;
  logic [7:0]  text;
  logic [5:0]  unused_jobs;
  logic [4:0]  unused_bytes;

  fyke_queue #(.Width(17), .AddressBits(5), .Slack(2)) u_jobs (
    .clk_i, .rst_i, .in_valid_i(new_job_valid), .room_o(has_job_room), .in_data_i(new_job),
    .out_valid_o(job_valid), .out_ready_i(job_ends), .out_data_o({once, group}),
    .level_o(unused_jobs)
  );

  fyke_queue #(.Width(12), .AddressBits(4), .Slack(2)) u_bytes (
    .clk_i, .rst_i, .in_valid_i(new_byte_valid), .room_o(has_byte_room), .in_data_i(new_byte),
    .out_valid_o(byte_valid), .out_ready_i(byte_ready),
    .out_data_o({ends_buffer, starts_buffer, last, first, text}), .level_o(unused_bytes)
  );

  logic accepts_valid, accepts_last, is_ready_q;
  logic [AcceptBits-1:0] accepts, wanted, seen_q;

  fyke_matcher u_matcher (
    .clk_i, .rst_i,
    .in_valid_i(byte_valid), .in_ready_o(byte_ready), .in_byte_i(text),
    .in_first_i(first), .in_last_i(last),
    .in_starts_buffer_i(starts_buffer), .in_ends_buffer_i(ends_buffer),
    .out_valid_o(accepts_valid), .out_ready_i(is_ready_q),
    .out_accepts_o(accepts), .out_last_o(accepts_last),
    .load_valid_i, .load_word_i, .sram_read_o, .sram_address_o, .sram_word_i
  );

  // Between two jobs, two clocks select the next one's group.
  logic is_scanning_q, is_scanning_d, was_selecting_q, selects, takes, will_take;
  assign selects       = job_valid && !is_scanning_q;
  assign takes         = accepts_valid && is_ready_q;
  assign job_ends      = takes && accepts_last;
  assign is_scanning_d = is_scanning_q ? !job_ends : was_selecting_q;

  fyke_groups u_groups (.clk_i, .select_i(selects), .group_i(group), .wanted_o(wanted));

  always_ff @(posedge clk_i) begin
    if (!is_scanning_q) seen_q <= '0;
    else if (takes && once) seen_q <= seen_q | accepts;
    was_selecting_q <= selects && !was_selecting_q;
    is_scanning_q   <= is_scanning_d;
    is_ready_q      <= is_scanning_d && will_take;
    if (rst_i) {was_selecting_q, is_scanning_q, is_ready_q} <= '0;
  end

  logic hit_valid, has_hit_room;
  logic [46:0] hit;
  logic [HitBits:0] unused_hits;

  fyke_hit_encoder #(.Width(AcceptBits)) u_encoder (
    .clk_i, .rst_i, .most_hits_i, .will_take_o(will_take),
    .in_valid_i(takes), .in_hits_i(accepts & wanted & ~seen_q), .in_last_i(accepts_last),
    .room_i(has_hit_room), .out_valid_o(hit_valid),
    .out_ends_o(hit[46]), .out_index_o(hit[45:24]), .out_beat_o(hit[23:0])
  );

  fyke_deep_queue #(.Width(47), .AddressBits(HitBits), .Slack(2)) u_hits (
    .clk_i, .rst_i, .in_valid_i(hit_valid), .room_o(has_hit_room), .in_data_i(hit),
    .out_valid_o, .out_ready_i, .out_data_o, .level_o(unused_hits)
  );
endmodule
