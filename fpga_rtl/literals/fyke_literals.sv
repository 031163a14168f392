// The literal stage: from the beats of requests to the writer's events, and to a verdict for each
// gated job. Each lane takes eight bytes a clock, and checks one survivor a clock. A queue lies
// between, into which only beats with survivors go. When it fills, the input waits, so nothing is
// lost.
module fyke_literals #(
  parameter int Lanes = 1,  // Or 2.
  parameter int TableBits = 15
) (
  input  logic                       clk_i,
  input  logic                       rst_i,
  input  logic                       load_valid_i,
  input  logic [20:0]                load_address_i,
  input  logic [63:0]                load_word_i,

  // As from fyke_request_reader, up to three clocks after `room_o`.
  output logic                       room_o,
  input  logic                       valid_i,
  input  logic                       scans_i, gated_i, automata_i, close_i, load_i, first_i, last_i,
  input  logic [64*Lanes-1:0]        data_i,
  input  logic [$clog2(8*Lanes)-1:0] top_i,
  input  logic [8:0]                 row_i,
  input  logic [36:0]                place_i,

  // As for fyke_record_writer, up to twelve clocks after `room_i`.
  input  logic                       room_i,
  output logic                       event_valid_o,
  output logic                       event_asks_o, event_closes_o, event_loads_o,
  output logic [7*Lanes-1:0]         event_found_o,
  output logic [36:0]                event_place_o,
  output logic                       verdict_valid_o  // The verdict is `event_asks_o`.
);
  localparam int TextBits = 64 * Lanes + 56;

  // A beat's marks are {ends a gated job, starts one for the automata, closes, loads}.
  logic [3:0]          new_marks, marks;
  logic [8:0]          new_row, row;
  logic [36:0]         new_place, place;
  logic [TextBits-1:0] new_text, text;
  logic [40*Lanes-1:0] new_survivors, survivors;
  logic [5:0]          new_most, most;
  logic [9:0]          unused_level;
  logic new_valid, new_gated, valid, gated, is_single, is_final;
  wire unused = ^load_word_i[47:45];

  fyke_survivors #(.Lanes(Lanes), .TableBits(TableBits)) u_survivors (
    .clk_i, .load_valid_i, .load_address_i,
    .load_bitmaps_i(load_word_i[8:0]), .load_salts_i(load_word_i[44:27]),
    .valid_i(valid_i && scans_i), .first_i, .data_i, .top_i, .row_i,
    .text_o(new_text), .survivors_o(new_survivors), .most_o(new_most)
  );
  fyke_delay #(.Clocks(11)) u_new_valid (.clk_i, .rst_i, .in_i(valid_i), .out_o(new_valid));
  fyke_delay #(.Width(51), .Clocks(11)) u_new_place (
    .clk_i, .rst_i(1'b0),
    .in_i({gated_i && last_i, automata_i && first_i, close_i, load_i, gated_i, row_i, place_i}),
    .out_o({new_marks, new_gated, new_row, new_place})
  );

  fyke_deep_queue #(.Width(58 + TextBits + 40 * Lanes), .AddressBits(9), .Slack(16)) u_queue (
    .clk_i, .rst_i, .in_valid_i(new_valid && {new_marks, new_most} != '0), .room_o,
    .in_data_i({new_marks, new_gated, new_row, new_place, new_most, new_most <= 6'd1, new_text,
                new_survivors}),
    .out_valid_o(valid), .out_ready_i(room_i && is_final),
    .out_data_o({marks, gated, row, place, most, is_single, text, survivors}),
    .level_o(unused_level)
  );

  // The beat at the head of the queue gives up the lowest survivor of each lane at every step.
  logic [40*Lanes-1:0] left, others, left_q, picks_q;
  logic [TextBits-1:0] text_q;
  logic [8:0]          row_q;
  logic [5:0]          steps, steps_q;
  logic is_fresh_q, is_final_q, goes;

  assign goes     = valid && room_i;
  assign left     = is_fresh_q ? survivors : left_q;
  assign steps    = is_fresh_q ? most : steps_q;
  assign is_final = is_fresh_q ? is_single : is_final_q;
  for (genvar k = 0; k < Lanes; k++) begin : g_lane
    assign others[40*k+:40] = left[40*k+:40] & (left[40*k+:40] - 40'd1);
  end

  always_ff @(posedge clk_i) begin
    if (goes)
      {is_fresh_q, is_final_q, steps_q, left_q} <= {is_final, steps == 6'd2, steps - 6'd1, others};
    {picks_q, text_q, row_q} <= {left & ~others, text, row};
    if (rst_i) is_fresh_q <= 1'b1;
  end

  logic [7*Lanes-1:0] found;
  logic [Lanes-1:0]   gates;
  logic [36:0]        found_place;
  logic found_valid, found_gated, ends_gated, starts_automata, closes, loads;
  logic had_gate_q, has_gate, asks;

  fyke_candidates #(.Lanes(Lanes), .TableBits(TableBits)) u_candidates (
    .clk_i, .load_valid_i, .load_address_i,
    .load_filter_i(load_word_i[26:9]), .load_classes_i(load_word_i[63:48]),
    .text_i(text_q), .picks_i(picks_q), .row_i(row_q), .found_o(found), .gates_o(gates)
  );
  fyke_delay #(.Clocks(10)) u_found_valid (.clk_i, .rst_i, .in_i(goes), .out_o(found_valid));
  fyke_delay #(.Width(42), .Clocks(10)) u_found_place (
    .clk_i, .rst_i(1'b0), .in_i({is_final ? marks : 4'd0, gated, place}),
    .out_o({ends_gated, starts_automata, closes, loads, found_gated, found_place})
  );

  assign has_gate = had_gate_q || (found_gated && gates != '0);
  assign asks     = starts_automata || (ends_gated && has_gate);

  always_ff @(posedge clk_i) begin
    if (found_valid) had_gate_q <= has_gate && !ends_gated;
    event_valid_o   <= found_valid && (asks || closes || loads || found[6] || found[7*Lanes-1]);
    verdict_valid_o <= found_valid && ends_gated;
    {event_asks_o, event_closes_o, event_loads_o} <= {asks, closes, loads};
    {event_found_o, event_place_o} <= {found, found_place};
    if (rst_i) {had_gate_q, event_valid_o, verdict_valid_o} <= '0;
  end
endmodule
