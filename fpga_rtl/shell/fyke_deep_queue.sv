// As fyke_queue, for one that may be deep enough for block RAM. A short queue then follows it,
// which adds three clocks. So the block RAM, which is slow and may lie far away, sees none of the
// logic that reads the words or asks for them.
module fyke_deep_queue #(
  parameter int Width = 8,
  parameter int AddressBits = 9,
  parameter int Slack = 1
) (
  input  logic clk_i, rst_i,
  input  logic in_valid_i, output logic room_o, input logic [Width-1:0] in_data_i,
  output logic out_valid_o, input logic out_ready_i, output logic [Width-1:0] out_data_o,
  output logic [AddressBits:0] level_o
);
  logic valid, ready;
  logic [Width-1:0] data;

  fyke_queue #(.Width(Width), .AddressBits(AddressBits), .Slack(Slack)) u_deep (
    .clk_i, .rst_i, .in_valid_i, .room_o, .in_data_i,
    .out_valid_o(valid), .out_ready_i(ready), .out_data_o(data), .level_o
  );

  if (AddressBits < 9) begin : g_alone
    assign {out_valid_o, out_data_o, ready} = {valid, data, out_ready_i};
  end else begin : g_followed
    logic [3:0] unused_level;
    fyke_queue #(.Width(Width), .AddressBits(3)) u_short (
      .clk_i, .rst_i, .in_valid_i(valid && ready), .room_o(ready), .in_data_i(data),
      .out_valid_o, .out_ready_i, .out_data_o, .level_o(unused_level)
    );
  end
endmodule
