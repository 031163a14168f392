// A queue: latency three clocks, and one word a clock. Every output is a register.
//
// It is what ends the shell's back-pressure. A word may come at a clock at which `room_o` is high,
// or up to Slack - 1 clocks later. So the pipeline in front of it never stalls, but only starts no
// more.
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
  localparam int Fullest = 2 ** AddressBits - Slack;

  (* no_rw_check *) logic [Width-1:0] words[0:2**AddressBits-1];
  logic [AddressBits-1:0] head_q, tail_q;
  logic [Width-1:0] read_q;
  logic has_words_q, has_read_q, advance, pop;

  assign advance = !out_valid_o || out_ready_i;
  assign pop     = has_words_q && (!has_read_q || advance);

  always_ff @(posedge clk_i) begin
    if (in_valid_i) words[tail_q] <= in_data_i;
    if (pop) read_q <= words[head_q];
    if (advance) out_data_o <= read_q;
  end

  always_ff @(posedge clk_i) begin
    if (in_valid_i) tail_q <= tail_q + 1'b1;
    if (pop) head_q <= head_q + 1'b1;
    if (in_valid_i != pop) level_o <= level_o + {{AddressBits{!in_valid_i}}, 1'b1};
    room_o      <= level_o < Fullest[AddressBits:0];
    has_words_q <= in_valid_i || (pop ? level_o != 1 : has_words_q);
    has_read_q  <= pop || (has_read_q && !advance);
    if (advance) out_valid_o <= has_read_q;
    if (rst_i) {head_q, tail_q, level_o, room_o, has_words_q, has_read_q, out_valid_o} <= '0;
  end

`ifdef FORMAL
  always_comb if (!rst_i) assert (!(in_valid_i && level_o[AddressBits]));
`endif
endmodule
