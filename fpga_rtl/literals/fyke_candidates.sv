// The second half of the literal stage: looks one survivor of each lane up in the XOR filter, and
// then its class in the job's row, as in engine/plan/literals/tables.h. One a clock, with a latency
// of nine. The numbers in names are clocks since the survivor came.
module fyke_candidates #(
  parameter int Lanes = 1,
  parameter int TableBits = 15
) (
  input  logic                 clk_i,
  input  logic                 load_valid_i,
  input  logic [20:0]          load_address_i,
  input  logic [17:0]          load_filter_i,
  input  logic [15:0]          load_classes_i,

  input  logic [64*Lanes+55:0] text_i,
  input  logic [40*Lanes-1:0]  picks_i,  // At most one bit in each lane.
  input  logic [8:0]           row_i,

  output logic [7*Lanes-1:0]   found_o,  // For each lane: {is a candidate, window, byte}.
  output logic [Lanes-1:0]     gates_o   // It is a candidate, and a gate's.
);
  localparam int BankBits = TableBits - 2, ClassBits = TableBits == 14 ? 8 : 9;
  localparam int ClassWordBits = 9 + ClassBits - 4;
  localparam logic [127:0] Toeplitz = 128'hf39c_c060_5ced_c834_9e37_79b9_7f4a_7c15;

  logic [64*Lanes+55:0]           text1_q;
  logic [8:0]                     row5;
  logic [3*BankBits*Lanes-1:0]    addresses2;  // By bank, then lane.
  logic [3*18*Lanes-1:0]          cells5;
  logic [ClassWordBits*Lanes-1:0] class_addresses5;
  logic [16*Lanes-1:0]            classes8;

  always_ff @(posedge clk_i) text1_q <= text_i;
  fyke_delay #(.Width(9), .Clocks(5)) u_row (.clk_i, .rst_i(1'b0), .in_i(row_i), .out_o(row5));

  for (genvar bank = 0; bank < 3; bank++) begin : g_bank
    fyke_table #(.Width(18), .AddressBits(BankBits), .Readers(Lanes), .Page(bank)) u_table (
      .clk_i, .load_valid_i, .load_address_i, .load_word_i(load_filter_i),
      .addresses_i(addresses2[BankBits*Lanes*bank+:BankBits*Lanes]),
      .words_o(cells5[18*Lanes*bank+:18*Lanes])
    );
  end

  fyke_table #(.Width(16), .AddressBits(ClassWordBits), .Readers(Lanes)) u_classes (
    .clk_i, .load_valid_i, .load_address_i, .load_word_i(load_classes_i),
    .addresses_i(class_addresses5), .words_o(classes8)
  );

  for (genvar k = 0; k < Lanes; k++) begin : g_lane
    logic [39:0] pick;
    logic [119:0] own_text1;
    logic [15:0] own_classes8;
    logic [6:0]  found1_q, found8, found9_q;
    logic [63:0] eight1, key2_q;
    logic [55:0] hash2;
    logic [17:0] sum5;
    logic [7:0]  fingerprint5;
    logic [3:0]  class8;
    logic        matches8, is_gate8, is_found8, gate9_q;
    wire unused = ^{hash2, sum5};

    assign pick         = picks_i[40*k+:40];
    assign own_text1    = text1_q[64*k+:120];
    assign own_classes8 = classes8[16*k+:16];
    assign eight1       = own_text1[{1'b0, found1_q[2:0], 3'd0}+:64];
    for (genvar n = 0; n < 56; n++) begin : g_hash
      assign hash2[n] = ^(key2_q & Toeplitz[n+:64]);
    end
    for (genvar bank = 0; bank < 3; bank++) begin : g_address
      assign addresses2[BankBits*(Lanes*bank+k)+:BankBits] = hash2[8+16*bank+:BankBits];
    end
    assign sum5 = cells5[18*k+:18] ^ cells5[18*(Lanes+k)+:18] ^ cells5[18*(2*Lanes+k)+:18];
    assign class_addresses5[ClassWordBits*k+:ClassWordBits] = {row5, sum5[ClassBits-1:4]};
    assign is_found8 = found8[6] && matches8 && own_classes8[class8];

    always_ff @(posedge clk_i) begin
      found1_q <= {|pick, |pick[39:32], |pick[31:16], |{pick[31:24], pick[15:8]},
                   |(pick & {5{8'hf0}}), |(pick & {5{8'hcc}}), |(pick & {5{8'haa}})};
      case (found1_q[5:3])
        3'd0:    key2_q <= {eight1[63:56], 56'd1};
        3'd1:    key2_q <= {eight1[63:48], 48'd2};
        3'd2:    key2_q <= {eight1[63:40], 40'd3};
        3'd3:    key2_q <= {eight1[63:32], 32'd4};
        default: key2_q <= eight1;
      endcase
      found9_q <= {is_found8, found8[5:0]};
      gate9_q  <= is_found8 && is_gate8;
    end

    fyke_delay #(.Width(8), .Clocks(3)) u_fingerprint (
      .clk_i, .rst_i(1'b0), .in_i(hash2[7:0]), .out_o(fingerprint5)
    );
    fyke_delay #(.Width(7), .Clocks(7)) u_found (
      .clk_i, .rst_i(1'b0), .in_i(found1_q), .out_o(found8)
    );
    fyke_delay #(.Width(6), .Clocks(3)) u_sum (
      .clk_i, .rst_i(1'b0), .in_i({sum5[17:10] == fingerprint5, sum5[9], sum5[3:0]}),
      .out_o({matches8, is_gate8, class8})
    );

    assign found_o[7*k+:7] = found9_q;
    assign gates_o[k]      = gate9_q;
  end
endmodule
