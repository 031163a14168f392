// Tests the five windows that end at each byte of a beat against the bitmaps, as in
// engine/plan/literals/tables.h. Latency four clocks.
module fyke_bitmaps #(
  parameter int Lanes = 1,
  parameter int TableBits = 15
) (
  input  logic                 clk_i,
  input  logic                 load_valid_i,
  input  logic [20:0]          load_address_i,
  input  logic [8:0]           load_word_i,

  input  logic [64*Lanes+55:0] text_i,   // Seven earlier bytes, and then the beat's.
  input  logic [17:0]          salts_i,
  output logic [40*Lanes-1:0]  passes_o  // By lane, then window, then byte.
);
  localparam int Bytes = 8 * Lanes, Bitmaps = TableBits == 14 ? 6 : 9;
  // A digit for each bitmap, from the right.
  localparam logic [35:0] Windows = 36'h443443210, Twists = 36'h745923570;

  logic [Bytes*Bitmaps-1:0] is_set;
  logic [2:0] has_salt;
  wire unused = ^load_word_i;

  for (genvar map = 0; map < Bitmaps; map++) begin : g_bitmap
    localparam int Window = {28'd0, Windows[4*map+:4]}, Twist = {28'd0, Twists[4*map+:4]};
    localparam int Size = Window == 4 ? 8 : Window + 1;
    localparam int Bits =
        Window == 4 ? TableBits : Window == 3 && TableBits > 14 ? TableBits - 1 : 14;

    logic [Bits*Bytes-1:0] addresses;
    for (genvar at = 0; at < Bytes; at++) begin : g_byte
      logic [31:0] sum;
      always_comb begin
        sum = Window < 3 ? {18'd0, salts_i[6*(Window%3)+:6], 8'd0} : 32'd0;
        for (int back = 0; back < Size; back++)
          sum = sum ^ {24'd0, text_i[8*(at+7-back)+:8]} << (Twist * back % Bits);
        sum = sum ^ sum >> Bits;
      end
      assign addresses[Bits*at+:Bits] = sum[Bits-1:0];
    end

    fyke_table #(.Width(1), .AddressBits(Bits), .Readers(Bytes)) u_table (
      .clk_i, .load_valid_i, .load_address_i, .load_word_i(load_word_i[map]),
      .addresses_i(addresses), .words_o(is_set[Bytes*map+:Bytes])
    );
  end

  fyke_delay #(.Width(3), .Clocks(3)) u_salts (
    .clk_i, .rst_i(1'b0), .in_i({|salts_i[17:12], |salts_i[11:6], |salts_i[5:0]}), .out_o(has_salt)
  );

  for (genvar k = 0; k < 5 * Lanes; k++) begin : g_window
    localparam int Lane = k / 5, Window = k % 5;
    logic [7:0] passes, passes_q;
    always_comb begin
      passes = {8{Window >= 3 || has_salt[Window%3]}};
      for (int map = 0; map < Bitmaps; map++)
        if (Windows[4*map+:4] == Window[3:0]) passes = passes & is_set[Bytes*map+8*Lane+:8];
    end
    always_ff @(posedge clk_i) passes_q <= passes;
    assign passes_o[8*k+:8] = passes_q;
  end
endmodule
