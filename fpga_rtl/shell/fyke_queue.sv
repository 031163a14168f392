// A queue: latency three clocks, and one word a clock. Every output is a register. For Slack, see
// fyke_ring.
module fyke_queue #(
  parameter int Width = 8,
  parameter int AddressBits = 5,
  parameter int Slack = 1
) (
  input  logic                 clk_i,
  input  logic                 rst_i,

  input  logic                 in_valid_i,
  output logic                 room_o,
  input  logic [Width-1:0]     in_data_i,

  output logic                 out_valid_o,
  input  logic                 out_ready_i,
  output logic [Width-1:0]     out_data_o,

  output logic [AddressBits:0] level_o  // Beside up to two words on their way out.
);
  logic [Width-1:0] read;
  logic has_words, has_read_q, advance, pop;

  assign advance = !out_valid_o || out_ready_i;
  assign pop     = has_words && (!has_read_q || advance);

  fyke_ring #(.Width(Width), .AddressBits(AddressBits), .Slack(Slack)) u_ring (
    .clk_i, .rst_i, .in_valid_i, .room_o, .in_data_i,
    .has_words_o(has_words), .pop_i(pop), .read_o(read), .level_o
  );

  always_ff @(posedge clk_i) begin
    has_read_q <= pop || (has_read_q && !advance);
    if (advance) {out_valid_o, out_data_o} <= {has_read_q, read};
    if (rst_i) {has_read_q, out_valid_o} <= '0;
  end
endmodule
