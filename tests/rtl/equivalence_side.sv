// One side of the proof: a matcher, loaded if need be, whose beats are read as a host reads them.
// It gives one answer for each byte, with a bit for each pattern and delay. The package `meaning`,
// which the test prints, says what the matcher's accept bits stand for.
module equivalence_side (
  input  logic clk_i, rst_i,
  input  logic in_valid_i, output logic in_ready_o,
  input  logic [7:0] in_byte_i,
  input  logic in_first_i, in_last_i, in_starts_buffer_i, in_ends_buffer_i,
  input  logic out_ready_i,
  input  logic [2:0] place_i,  // After the byte that is answered: inside, the buffer's end, a cut.
  output logic answers_o, last_o,
  output logic [meaning::Answers-1:0] answer_o,
  output logic fault_o  // It gives a beat that no host can read, or rests too long.
);
  localparam int Bits = meaning::Bits, Skew = meaning::GreatestSkew;

  logic [$clog2(meaning::Loads + 2)-1:0] loaded_q;
  logic [$clog2(Skew + 2)-1:0] early_q, rested_q;
  logic [Bits-1:0] accepts, aligned;
  logic loads, ready, valid, beat, rests;

  assign loads = loaded_q != meaning::Loads;
  assign in_ready_o = ready && !loads;
  assign beat = valid && out_ready_i;
  assign rests = !ready && out_ready_i;

  fyke_matcher matcher (
    .clk_i, .rst_i, .in_valid_i(in_valid_i && !loads), .in_ready_o(ready), .in_byte_i,
    .in_first_i, .in_last_i, .in_starts_buffer_i, .in_ends_buffer_i,
    .out_valid_o(valid), .out_ready_i, .out_accepts_o(accepts), .out_last_o(last_o),
    .load_valid_i(loads && !rst_i), .load_word_i(meaning::LoadWords[32*loaded_q +: 32]),
    .sram_read_o(), .sram_address_o(), .sram_word_i(17'b0));

  // Each bit is delayed until it has the greatest skew.
  for (genvar b = 0; b < Bits; b++) begin : g_bit
    logic [Skew:0] delayed_q, taps;
    assign taps = {delayed_q, accepts[b]};
    assign aligned[b] = taps[Skew-meaning::Skews[32*b +: 32]];
    always_ff @(posedge clk_i) if (rst_i) delayed_q <= '0; else if (beat) delayed_q <= taps;
  end

  always_comb
    for (int a = 0; a < meaning::Answers; a++) begin
      answer_o[a] = 1'b0;
      for (int b = 0; b < Bits; b++)
        answer_o[a] |= aligned[b] && |(meaning::Places[3*(a*Bits+b) +: 3] & place_i);
    end

  // The first beats of a job then belong to no byte.
  assign answers_o = valid && early_q == Skew;
  assign fault_o = valid && (!answers_o && (last_o || |aligned) || |(accepts & meaning::Silent)) ||
                   rests && rested_q > Skew;

  always_ff @(posedge clk_i) begin
    if (loads) loaded_q <= loaded_q + 1'b1;
    if (beat) early_q <= last_o ? '0 : early_q + !answers_o;
    rested_q <= rests ? rested_q + 1'b1 : '0;
    if (rst_i) {loaded_q, early_q, rested_q} <= '0;
  end
endmodule
