// The memory of a queue. A word shows at `read_o` from the clock after `pop_i`.
//
// It is what ends the shell's back-pressure. A word may come at a clock at which `room_o` is high,
// or up to Slack - 1 clocks later. So the pipeline in front never stalls, but only starts no more.
module fyke_ring #(
  parameter int Width = 8,
  parameter int AddressBits = 5,
  parameter int Slack = 1
) (
  input  logic clk_i, rst_i,
  input  logic in_valid_i, output logic room_o, input logic [Width-1:0] in_data_i,
  output logic has_words_o, input logic pop_i, output logic [Width-1:0] read_o,
  output logic [AddressBits:0] level_o
);
  localparam int Fullest = 2 ** AddressBits - Slack;

  (* no_rw_check *) logic [Width-1:0] words[0:2**AddressBits-1];
  logic [AddressBits-1:0] head_q, tail_q;

  always_ff @(posedge clk_i) begin
    if (in_valid_i) words[tail_q] <= in_data_i;
    if (pop_i) read_o <= words[head_q];
  end

  always_ff @(posedge clk_i) begin
    if (in_valid_i) tail_q <= tail_q + 1'b1;
    if (pop_i) head_q <= head_q + 1'b1;
    if (in_valid_i != pop_i) level_o <= level_o + {{AddressBits{!in_valid_i}}, 1'b1};
    room_o      <= level_o < Fullest[AddressBits:0];
    has_words_o <= in_valid_i || (pop_i ? level_o != 1 : has_words_o);
    if (rst_i) {head_q, tail_q, level_o, room_o, has_words_o} <= '0;
  end

`ifdef FORMAL
  always_comb if (!rst_i) assert (!(in_valid_i && level_o[AddressBits]));
`endif
endmodule
