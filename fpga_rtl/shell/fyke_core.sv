// From requests to records. A circuit with tables has the literal stage, of `Lanes`, and the gate
// in front of its automata. Any other has `Lanes` copies of the automata.
module fyke_core #(
  parameter int Lanes = 1,
  parameter int TableBits = 0,  // None.
  parameter int AcceptBits = 1
) (
  input  logic         clk_i,
  input  logic         rst_i,
  input  logic [23:0]  most_hits_i,

  input  logic         in_valid_i,
  output logic         in_ready_o,
  input  logic [127:0] in_data_i,

  output logic         out_valid_o,
  input  logic         out_ready_i,
  output logic [63:0]  out_data_o,
  output logic         out_last_o,

  output logic         sram_read_o,
  output logic [24:0]  sram_address_o,
  input  logic [16:0]  sram_word_i,

  output logic         took_job_o,
  output logic [23:0]  job_length_o,
  output logic         took_close_o
);
  localparam bit HasTables = TableBits > 0;
  localparam int Wide = HasTables ? Lanes : 1, Copies = HasTables ? 1 : Lanes;
  localparam int Bytes = 8 * Wide, TopBits = $clog2(Bytes), BeatBits = 8 * Bytes + TopBits + 1;

  // The address bits of the queues. Behind a gate, they hold 8 KiB of jobs.
  localparam int QueueBits = HasTables ? 11 - Wide : Copies > 1 ? 9 : 4;
  localparam int EventBits = HasTables ? 10 : Copies > 1 ? 6 : 5;
  localparam int RecordBits = HasTables ? 9 : 4;

  logic room_q, valid, scans, gated, automata, close, load, first, last, drained, load_valid;
  logic [8*Bytes-1:0] data;
  logic [TopBits-1:0] top;
  logic [8:0]  row;
  logic [36:0] place;
  logic [20:0] load_address;

  fyke_request_reader #(.Bytes(Bytes)) u_reader (
    .clk_i, .rst_i, .in_valid_i, .in_ready_o, .in_data_i, .room_i(room_q), .valid_o(valid),
    .scans_o(scans), .gated_o(gated), .automata_o(automata), .close_o(close), .load_o(load),
    .first_o(first), .last_o(last), .data_o(data), .top_o(top), .row_o(row), .place_o(place),
    .drained_i(drained), .load_valid_o(load_valid), .load_address_o(load_address)
  );

  assign took_job_o   = valid && first && (scans || automata);
  assign took_close_o = valid && close;
  assign job_length_o = data[23:0];

  logic new_event_valid, has_event_room, has_dealer_room, deal_valid, deal_first, busy;
  logic [7*Wide+39:0]  new_event;  // {asks, closes, loads, found, place}
  logic [BeatBits-1:0] deal;
  logic [EventBits:0]  event_level;
  logic [(QueueBits+1)*Copies-1:0] levels;

  if (HasTables) begin : g_tables
    localparam int MostWaiting = 3 << (QueueBits - 3);
    logic has_literal_room, has_gate_room, has_verdict_room, verdict_valid, has_room_q, is_free_q;

    fyke_literals #(.Lanes(Wide), .TableBits(TableBits)) u_literals (
      .clk_i, .rst_i, .load_valid_i(load_valid), .load_address_i(load_address),
      .load_word_i(data[63:0]), .room_o(has_literal_room), .valid_i(valid), .scans_i(scans),
      .gated_i(gated), .automata_i(automata), .close_i(close), .load_i(load), .first_i(first),
      .last_i(last), .data_i(data), .top_i(top), .row_i(row), .place_i(place),
      .room_i(has_room_q), .event_valid_o(new_event_valid), .event_asks_o(new_event[7*Wide+39]),
      .event_closes_o(new_event[7*Wide+38]), .event_loads_o(new_event[7*Wide+37]),
      .event_found_o(new_event[37+:7*Wide]), .event_place_o(new_event[36:0]),
      .verdict_valid_o(verdict_valid)
    );

    fyke_gate #(.Width(BeatBits), .QueueBits(QueueBits)) u_gate (
      .clk_i, .rst_i, .room_o(has_gate_room), .in_valid_i(valid && (gated || automata)),
      .in_first_i(first), .in_gated_i(gated), .in_data_i({data, top, last}),
      .verdict_room_o(has_verdict_room), .verdict_valid_i(verdict_valid),
      .verdict_i(new_event[7*Wide+39]), .room_i(has_dealer_room), .is_free_i(is_free_q),
      .out_valid_o(deal_valid), .out_first_o(deal_first), .out_data_o(deal), .busy_o(busy)
    );

    // The automata are free while the longest gated job would fit, and the events that wait for
    // their answers are not about to hold up the literal stage.
    always_ff @(posedge clk_i) begin
      room_q     <= has_literal_room && has_gate_room && !rst_i;
      has_room_q <= has_event_room && has_verdict_room && !rst_i;
      is_free_q  <= levels < MostWaiting[QueueBits:0] && event_level < 512;
    end
  end else begin : g_no_tables
    wire unused = ^{gated, row, load_address, event_level};
    assign new_event_valid = valid && first && (automata || close || load);
    assign new_event = {automata, close, load, 7'd0, place};
    assign {deal_valid, deal_first, deal, busy} = {valid && automata, first, data, top, last, 1'b0};
    always_ff @(posedge clk_i) room_q <= has_event_room && has_dealer_room && !rst_i;
  end

  logic note_valid, note_ready;
  logic [Copies-1:0]    rooms, dealt, note, hit_valid, hit_ready, sram_reads;
  logic [47*Copies-1:0] hits;
  logic [25*Copies-1:0] sram_addresses;
  wire unused_sram = ^{sram_reads, sram_addresses};
  assign {sram_read_o, sram_address_o} = {sram_reads[0], sram_addresses[24:0]};

  fyke_dealer #(.Copies(Copies), .QueueBits(QueueBits)) u_dealer (
    .clk_i, .rst_i, .room_o(has_dealer_room), .in_valid_i(deal_valid), .in_first_i(deal_first),
    .busy_i(busy), .rooms_i(rooms), .levels_i(levels), .out_valid_o(dealt),
    .note_valid_o(note_valid), .note_ready_i(note_ready), .note_o(note)
  );

  for (genvar k = 0; k < Copies; k++) begin : g_copy
    fyke_automata #(
      .Bytes(Bytes), .QueueBits(QueueBits), .HitBits(Copies > 1 ? 9 : 4), .AcceptBits(AcceptBits)
    ) u_automata (
      .clk_i, .rst_i, .most_hits_i, .load_valid_i(load_valid), .load_word_i(data[31:0]),
      .in_valid_i(dealt[k]), .room_o(rooms[k]), .in_data_i(deal[TopBits+1+:8*Bytes]),
      .in_top_i(deal[TopBits:1]), .in_last_i(deal[0]),
      .level_o(levels[(QueueBits+1)*k+:QueueBits+1]),
      .out_valid_o(hit_valid[k]), .out_ready_i(hit_ready[k]), .out_data_o(hits[47*k+:47]),
      .sram_read_o(sram_reads[k]), .sram_address_o(sram_addresses[25*k+:25]), .sram_word_i
    );
  end

  logic event_valid, event_ready, asks, closes, loads, has_record_room, record_valid, record_last;
  logic [7*Wide-1:0]   found;
  logic [36:0]         event_place;
  logic [63:0]         record;
  logic [RecordBits:0] unused_level;

  fyke_deep_queue #(
    .Width(7 * Wide + 40), .AddressBits(EventBits), .Slack(HasTables ? 16 : 3)
  ) u_events (
    .clk_i, .rst_i, .in_valid_i(new_event_valid), .room_o(has_event_room), .in_data_i(new_event),
    .out_valid_o(event_valid), .out_ready_i(event_ready),
    .out_data_o({asks, closes, loads, found, event_place}), .level_o(event_level)
  );

  fyke_record_writer #(.Lanes(Wide), .Copies(Copies)) u_writer (
    .clk_i, .rst_i, .most_hits_i, .event_valid_i(event_valid), .event_ready_o(event_ready),
    .event_asks_i(asks), .event_closes_i(closes), .event_loads_i(loads), .event_found_i(found),
    .event_place_i(event_place), .note_valid_i(note_valid), .note_ready_o(note_ready),
    .note_i(note),
    .hit_valid_i(hit_valid), .hit_ready_o(hit_ready), .hits_i(hits), .room_i(has_record_room),
    .record_valid_o(record_valid), .record_o(record), .record_last_o(record_last),
    .drained_o(drained)
  );

  fyke_deep_queue #(.Width(65), .AddressBits(RecordBits), .Slack(2)) u_records (
    .clk_i, .rst_i, .in_valid_i(record_valid), .room_o(has_record_room),
    .in_data_i({record_last, record}), .out_valid_o, .out_ready_i,
    .out_data_o({out_last_o, out_data_o}), .level_o(unused_level)
  );
endmodule
