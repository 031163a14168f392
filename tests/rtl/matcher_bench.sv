// Plays stimulus.hex into fyke_matcher, with random stalls on both streams if Stalls is set. Prints
// `hit JOB BEAT BIT` for each accept, and then `clocks N`: those since the first byte.
module matcher_bench #(
  parameter int AcceptBits = 1,
  parameter int SramWords = 0,
  parameter int Steps = 1,
  parameter int Jobs = 1,
  parameter int Stalls = 1
);
  // {is a load word, that word}, or {0, ends buffer, starts buffer, last, first, byte}.
  logic [32:0] stimulus[0:Steps];
  logic [32:0] step;
  logic clk = 0, rst = 1, offers = 0, out_ready = 0;
  logic in_valid, in_ready, load_valid, out_valid, out_last, sram_read;
  logic [AcceptBits-1:0] accepts;
  logic [24:0] sram_address;
  logic [16:0] sram_word;
  int at = 0, job = 0, beat = 0, clocks = 0;

  initial $readmemh("stimulus.hex", stimulus);
  always #1 clk = !clk;

  assign step = stimulus[at];
  assign load_valid = !rst && at < Steps && step[32];
  assign in_valid = offers && at < Steps && !step[32];

  fyke_matcher matcher (
    .clk_i(clk), .rst_i(rst), .in_valid_i(in_valid), .in_ready_o(in_ready), .in_byte_i(step[7:0]),
    .in_first_i(step[8]), .in_last_i(step[9]), .in_starts_buffer_i(step[10]),
    .in_ends_buffer_i(step[11]), .out_valid_o(out_valid), .out_ready_i(out_ready),
    .out_accepts_o(accepts), .out_last_o(out_last), .load_valid_i(load_valid),
    .load_word_i(step[31:0]), .sram_read_o(sram_read), .sram_address_o(sram_address),
    .sram_word_i(sram_word));

  if (SramWords > 0) begin : g_sram
    fyke_sram_model #(.Words(SramWords), .Image("fyke_sram.hex")) sram (
      .clk_i(clk), .read_i(sram_read), .address_i(sram_address), .word_o(sram_word));
  end else begin : g_no_sram
    assign sram_word = '0;
  end

  always @(posedge clk) begin
    rst <= 0;
    if (!in_valid || in_ready) offers <= Stalls == 0 || $urandom % 4 != 0;
    out_ready <= Stalls == 0 || $urandom % 4 != 0;
    if (load_valid || (in_valid && in_ready)) at <= at + 1;
    if (!load_valid) clocks <= clocks + 1;

    if (!rst && out_valid && out_ready) begin
      if (accepts != '0)
        for (int b = 0; b < AcceptBits; b++) if (accepts[b]) $display("hit %0d %0d %0d", job, beat, b);
      beat <= out_last ? 0 : beat + 1;
      if (out_last) job <= job + 1;
    end
    if (clocks > 100 * Steps) $fatal(1, "the matcher has stopped answering");
    if (job == Jobs) begin
      $display("clocks %0d", clocks);
      $finish;
    end
  end
endmodule
