// The first half of the literal stage: finds the windows of each beat that survive the bitmaps, and
// counts them. One beat a clock, with a latency of eleven. The numbers in names are clocks since
// the beat came.
module fyke_survivors #(
  parameter int Lanes = 1,
  parameter int TableBits = 15
) (
  input  logic                       clk_i,
  input  logic                       load_valid_i,
  input  logic [20:0]                load_address_i,
  input  logic [8:0]                 load_bitmaps_i,
  input  logic [17:0]                load_salts_i,

  input  logic                       valid_i,
  input  logic                       first_i,
  input  logic [64*Lanes-1:0]        data_i,
  input  logic [$clog2(8*Lanes)-1:0] top_i,
  input  logic [8:0]                 row_i,

  output logic [64*Lanes+55:0]       text_o,       // Without case, after seven earlier bytes.
  output logic [40*Lanes-1:0]        survivors_o,  // By lane, then window, then byte.
  output logic [5:0]                 most_o        // In one lane.
);
  // The windows that fit into a job's first eight bytes.
  localparam logic [39:0] AtStart = 40'h80_f8_fc_fe_ff;

  logic [64*Lanes-1:0] folded, beat3, beat11;
  logic [55:0]         earlier3_q, earlier11_q;
  logic [17:0]         salts3;
  logic                valid3, valid11;

  assign folded = data_i & ~(data_i >> 1 & {8 * Lanes{8'h20}});
  assign text_o = {beat11, earlier11_q};

  fyke_delay #(.Width(64 * Lanes + 1), .Clocks(3)) u_beat3 (
    .clk_i, .rst_i(1'b0), .in_i({valid_i, folded}), .out_o({valid3, beat3})
  );
  fyke_delay #(.Width(64 * Lanes + 1), .Clocks(8)) u_beat11 (
    .clk_i, .rst_i(1'b0), .in_i({valid3, beat3}), .out_o({valid11, beat11})
  );
  always_ff @(posedge clk_i) begin
    if (valid3) earlier3_q <= beat3[64*Lanes-56+:56];
    if (valid11) earlier11_q <= beat11[64*Lanes-56+:56];
  end

  fyke_table #(.Width(18), .AddressBits(9)) u_salts (
    .clk_i, .load_valid_i, .load_address_i, .load_word_i(load_salts_i),
    .addresses_i(row_i), .words_o(salts3)
  );

  logic [40*Lanes-1:0] passes7, survivors8_q;
  logic [8*Lanes-1:0]  counts2, counts7;
  logic [Lanes-1:0]    starts2, starts7;

  fyke_bitmaps #(.Lanes(Lanes), .TableBits(TableBits)) u_bitmaps (
    .clk_i, .load_valid_i, .load_address_i, .load_word_i(load_bitmaps_i),
    .text_i({beat3, earlier3_q}), .salts_i(salts3), .passes_o(passes7)
  );
  fyke_window_mask #(.Lanes(Lanes)) u_mask (
    .clk_i, .valid_i, .first_i, .data_i, .top_i, .starts_o(starts2), .counts_o(counts2)
  );
  fyke_delay #(.Width(9 * Lanes), .Clocks(5)) u_mask7 (
    .clk_i, .rst_i(1'b0), .in_i({starts2, counts2}), .out_o({starts7, counts7})
  );
  fyke_delay #(.Width(40 * Lanes), .Clocks(3)) u_survivors11 (
    .clk_i, .rst_i(1'b0), .in_i(survivors8_q), .out_o(survivors_o)
  );

  function automatic logic [5:0] ones_in(input logic [7:0] bits);
    ones_in = 6'd0;
    for (int i = 0; i < 8; i++) ones_in = ones_in + {5'd0, bits[i]};
  endfunction

  logic [30*Lanes-1:0] ones9_q;
  logic [6*Lanes-1:0]  sums10_q;

  always_ff @(posedge clk_i) begin
    for (int k = 0; k < Lanes; k++) begin
      survivors8_q[40*k+:40] <=
          passes7[40*k+:40] & {5{counts7[8*k+:8]}} & (starts7[k] ? AtStart : '1);
      for (int i = 5 * k; i < 5 * k + 5; i++) ones9_q[6*i+:6] <= ones_in(survivors8_q[8*i+:8]);
      sums10_q[6*k+:6] <= ones9_q[30*k+:6] + ones9_q[30*k+6+:6] + ones9_q[30*k+12+:6] +
                          ones9_q[30*k+18+:6] + ones9_q[30*k+24+:6];
    end
    most_o <= sums10_q[5:0] > sums10_q[6*Lanes-6+:6] ? sums10_q[5:0] : sums10_q[6*Lanes-6+:6];
  end
endmodule
