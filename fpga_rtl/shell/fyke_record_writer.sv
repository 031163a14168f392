// Turns events into records, in their order. An event takes two clocks and one for each candidate.
// If it asks for the automata's answer to its job, the writer waits for all of that.
module fyke_record_writer #(
  parameter int Lanes = 1,  // Or 2.
  parameter int Copies = 1
) (
  input  logic                 clk_i,
  input  logic                 rst_i,
  input  logic [23:0]          most_hits_i,

  input  logic                 event_valid_i,
  output logic                 event_ready_o,
  input  logic                 event_asks_i,
  input  logic                 event_closes_i,
  input  logic                 event_loads_i,
  input  logic [7*Lanes-1:0]   event_found_i,  // For each lane: {is a candidate, window, byte}.
  input  logic [36:0]          event_place_i,  // As from fyke_request_reader.

  input  logic                 note_valid_i,
  output logic                 note_ready_o,
  input  logic [Copies-1:0]    note_i,

  input  logic [Copies-1:0]    hit_valid_i,
  output logic [Copies-1:0]    hit_ready_o,
  input  logic [47*Copies-1:0] hits_i,

  input  logic                 room_i,
  output logic                 record_valid_o,  // One clock after `room_i`.
  output logic [63:0]          record_o,
  output logic                 record_last_o,
  output logic                 drained_o        // It has come to a load.
);
  localparam logic [1:0] Opening = 2'd0, Writing = 2'd1, Asking = 2'd2, Listening = 2'd3;
  localparam logic [1:0] Candidate = 2'd0, Accept = 2'd1, Outcome = 2'd2, Close = 2'd3;
  localparam logic [21:0] Answered = 22'd0, Busy = 22'd1, Overflowed = 22'd2;

  logic [1:0]        state_q;
  logic [Lanes-1:0]  left_q;  // The lanes whose candidates are yet to be written.
  logic [Copies-1:0] copy_q;
  logic [15:0]       job_q;
  logic [20:0]       slot_q;  // The eight bytes of the job that the first lane had.
  logic [23:0]       records_q;
  logic is_new_batch_q, is_new_job_q, overflowed_q, is_at_limit;

  // The header took the first lane of beat 0.
  logic [20:0] second_slot;
  logic [5:0]  found;
  logic [46:0] hit;
  logic writes, closes, hears;
  assign second_slot   = event_place_i[20:0] << (Lanes - 1);
  assign found         = left_q[0] ? event_found_i[5:0] : event_found_i[7*(Lanes-1)+:6];
  assign writes        = state_q == Writing && room_i && left_q != '0 && !is_new_job_q;
  assign event_ready_o = state_q == Writing && room_i && left_q == '0;
  assign closes        = event_ready_o && event_closes_i;
  assign note_ready_o  = state_q == Asking && room_i;
  assign hit_ready_o   = room_i ? copy_q : '0;
  assign hears         = (hit_valid_i & hit_ready_o) != '0;

  always_comb begin
    hit = '0;
    for (int k = 0; k < Copies; k++) hit = hit | (Copies == 1 || copy_q[k] ? hits_i[47*k+:47] : '0);
  end

  fyke_hit_limit u_limit (
    .clk_i, .most_hits_i, .restart_i(is_new_job_q), .hit_i(writes), .is_reached_o(is_at_limit)
  );

  always_ff @(posedge clk_i) begin
    is_new_job_q <= 1'b0;
    case (state_q)
      Opening:
      if (event_valid_i) begin
        for (int k = 0; k < Lanes; k++) left_q[k] <= event_found_i[7*k+6];
        is_new_job_q <= is_new_batch_q || event_place_i[36:21] != job_q;
        job_q        <= event_place_i[36:21];
        slot_q       <= second_slot - 21'd1;
        state_q      <= Writing;
      end
      Writing: begin
        if (writes) left_q <= left_q & (left_q - 1'b1);
        if (event_ready_o) state_q <= event_asks_i ? Asking : Opening;
        if (event_ready_o) is_new_batch_q <= event_closes_i || event_loads_i;
      end
      Asking: if (note_valid_i && room_i)
        {state_q, copy_q} <= {note_i == '0 ? Opening : Listening, note_i};
      default: if (hears && hit[46]) {state_q, copy_q} <= {Opening, {Copies{1'b0}}};
    endcase
    if (writes && is_at_limit) overflowed_q <= 1'b1;
    if (is_new_job_q) overflowed_q <= 1'b0;
    if (rst_i) {state_q, copy_q, is_new_batch_q} <= {Opening, {Copies{1'b0}}, 1'b1};
  end

  always_ff @(posedge clk_i) begin
    record_valid_o <= (writes && !overflowed_q) || closes || hears ||
                      (note_valid_i && note_ready_o && note_i == '0);
    record_last_o  <= closes && event_place_i[32];
    drained_o      <= event_ready_o && event_loads_i;
    if (state_q == Listening)
      record_o <= hit[46] ? {Outcome, job_q, hit[24] ? Overflowed : Answered, 24'd0}
                          : {Accept, job_q, hit[45:0]};
    else if (state_q == Asking) record_o <= {Outcome, job_q, Busy, 24'd0};
    else if (event_closes_i) record_o <= {Close, 6'd0, event_place_i[31:0], records_q};
    else if (is_at_limit) record_o <= {Outcome, job_q, Overflowed, 24'd0};
    else
      record_o <=
          {Candidate, job_q, 19'd0, found[5:3], left_q[0] ? slot_q : second_slot, found[2:0]};

    if (record_valid_o) records_q <= record_o[63:62] == Close ? 24'd0 : records_q + 24'd1;
    if (rst_i) {record_valid_o, drained_o, records_q} <= '0;
  end
endmodule
