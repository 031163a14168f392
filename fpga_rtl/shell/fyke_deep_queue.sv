// As fyke_queue, for one that may be deep enough for block RAM. That is slow and may lie far away,
// so its words pass two plain registers and a short queue, and the latency is then seven clocks.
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
  if (AddressBits < 9) begin : g_short
    fyke_queue #(.Width(Width), .AddressBits(AddressBits), .Slack(Slack)) u_queue (
      .clk_i, .rst_i, .in_valid_i, .room_o, .in_data_i,
      .out_valid_o, .out_ready_i, .out_data_o, .level_o
    );
  end else begin : g_deep
    logic [Width-1:0] read, near_q, far_q;
    logic [2:0] valid_q;  // For those three.
    logic [4:0] unused_level;
    logic has_words, has_room, pop;
    assign pop = has_words && has_room;

    fyke_ring #(.Width(Width), .AddressBits(AddressBits), .Slack(Slack)) u_ring (
      .clk_i, .rst_i, .in_valid_i, .room_o, .in_data_i,
      .has_words_o(has_words), .pop_i(pop), .read_o(read), .level_o
    );

    always_ff @(posedge clk_i) begin
      {far_q, near_q} <= {near_q, read};
      valid_q <= rst_i ? 3'd0 : {valid_q[1:0], pop};
    end

    fyke_queue #(.Width(Width), .AddressBits(4), .Slack(4)) u_queue (
      .clk_i, .rst_i, .in_valid_i(valid_q[2]), .room_o(has_room), .in_data_i(far_q),
      .out_valid_o, .out_ready_i, .out_data_o, .level_o(unused_level)
    );
  end
endmodule
