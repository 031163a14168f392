// Cuts the stream into requests, and passes them on in beats of `Bytes`, one a clock. A job's first
// beat begins with its header. A close or a load gives one beat, and a load's words then wait for
// `drained_i`. A beat comes one clock after `room_i`.
module fyke_request_reader #(
  parameter int Bytes = 8  // Or 16.
) (
  input  logic                     clk_i,
  input  logic                     rst_i,

  input  logic                     in_valid_i,
  output logic                     in_ready_o,
  input  logic [127:0]             in_data_i,

  input  logic                     room_i,
  output logic                     valid_o,
  output logic                     scans_o,     // The job is for the literal stage.
  output logic                     gated_o,     // And then maybe for the automata.
  output logic                     automata_o,  // It is for them alone.
  output logic                     close_o,
  output logic                     load_o,
  output logic                     first_o,
  output logic                     last_o,
  output logic [8*Bytes-1:0]       data_o,
  output logic [$clog2(Bytes)-1:0] top_o,       // The last byte of the beat that is not padding.
  output logic [8:0]               row_o,
  output logic [36:0]              place_o,     // {job, beat}, or for a close {TLAST, tag}.

  input  logic                     drained_i,   // All before the load has been answered.
  output logic                     load_valid_o,
  output logic [20:0]              load_address_o
);
  localparam logic [2:0] Literals = 3'd1, Gated = 3'd2, Automata = 3'd3, Close = 3'd4, Load = 3'd5;
  localparam int TopBits = $clog2(Bytes);

  logic word_valid, advance;
  logic [127:0] word;
  logic [2:0] unused_level;

  fyke_queue #(.Width(128), .AddressBits(2)) u_words (
    .clk_i, .rst_i, .in_valid_i(in_valid_i && in_ready_o), .room_o(in_ready_o), .in_data_i,
    .out_valid_o(word_valid), .out_ready_i(advance), .out_data_o(word), .level_o(unused_level)
  );

  // The first stage holds 16 bytes, and knows where they are in their request.
  logic valid_q, first_q, last_q, spills_q, twice_q, upper_q;
  logic scans_q, gated_q, automata_q, close_q, load_q;
  logic [127:0] data_q;
  logic [19:0]  left_q;
  logic [3:0]   top_q;
  logic [8:0]   row_q;

  // The header's 8 bytes push the last few of a request into one more word.
  logic [2:0] kind;
  logic [3:0] top;
  logic is_header, spills, is_last, has_bytes, is_load, goes;
  assign is_header = last_q;
  assign kind      = word[63:61];
  assign has_bytes = word[23:0] != 24'd0;
  assign spills    = word[3:0] > 4'd8;
  assign top       = is_header ? word[3:0] + 4'd7 : top_q;
  assign is_load   = is_header ? kind == Load : load_q;
  assign is_last   = is_header ? word[23:4] == 20'd0 && !spills : left_q == {19'd0, !spills_q};
  assign advance   = !valid_q || (goes && !twice_q);

  always_ff @(posedge clk_i) begin
    if (goes) {twice_q, upper_q} <= 2'b01;
    if (advance) begin
      valid_q <= word_valid;
      data_q  <= word;
      upper_q <= 1'b0;
      twice_q <= (Bytes == 8 || is_load) && (!is_last || top[3]);
    end
    if (advance && word_valid) begin
      {first_q, last_q, top_q, load_q} <= {is_header, is_last, top, is_load};
      left_q <= is_header ? word[23:4] : left_q - 20'd1;
      if (is_header) begin
        spills_q   <= spills;
        scans_q    <= has_bytes && (kind == Literals || kind == Gated);
        gated_q    <= has_bytes && kind == Gated && word[23:12] == 12'd0;
        automata_q <= has_bytes && kind == Automata;
        close_q    <= kind == Close;
        row_q      <= word[56:48];
      end
    end
    if (rst_i) {valid_q, last_q} <= 2'b01;
  end

  // The second gives them out, whole or in halves.
  logic waits_q, opens, ends, is_job;
  logic [15:0] job_q;
  logic [20:0] beat_q;
  assign goes   = valid_q && room_i && !waits_q;
  assign opens  = first_q && !upper_q;
  assign ends   = last_q && !twice_q;
  assign is_job = scans_q || automata_q;

  always_ff @(posedge clk_i) begin
    valid_o      <= goes && (is_job || (opens && (close_q || load_q)));
    load_valid_o <= goes && load_q && !opens;
    {scans_o, gated_o, automata_o, close_o, load_o} <=
        {scans_q, gated_q, automata_q, close_q, load_q};
    {first_o, last_o, row_o} <= {opens, ends, row_q};
    top_o        <= ends ? top_q[TopBits-1:0] : '1;
    place_o      <= close_q ? {4'd0, data_q[56:24]} : {job_q, beat_q};
    data_o       <= data_q[8*Bytes-1:0];
    if (upper_q) data_o[63:0] <= data_q[127:64];

    if (goes) beat_q <= ends ? 21'd0 : beat_q + 21'd1;
    if (goes && ends && is_job) job_q <= job_q + 16'd1;
    if (goes && close_q) job_q <= 16'd0;

    if (goes && opens && load_q) waits_q <= 1'b1;
    if (drained_i) waits_q <= 1'b0;
    if (load_valid_o) load_address_o <= load_address_o + 21'd1;
    if (valid_o) load_address_o <= 21'd0;
    if (rst_i) {valid_o, load_valid_o, waits_q, job_q, beat_q} <= '0;
  end
endmodule
