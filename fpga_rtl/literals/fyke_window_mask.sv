// Says which windows of a beat count: those that lie within the job, unless they end in eight bytes
// that repeat both of the eights before them. Latency two clocks.
module fyke_window_mask #(
  parameter int Lanes = 1
) (
  input  logic                       clk_i,
  input  logic                       valid_i,  // A beat of a job for the literal stage.
  input  logic                       first_i,
  input  logic [64*Lanes-1:0]        data_i,
  input  logic [$clog2(8*Lanes)-1:0] top_i,
  output logic [Lanes-1:0]           starts_o,  // The lane has the job's first bytes.
  output logic [8*Lanes-1:0]         counts_o   // For each byte.
);
  localparam int TopBits = $clog2(8 * Lanes);

  // In `eights` and `repeats`, the last lane of the beat before comes first. An age has a bit for
  // each of the three eights before it that is of the same request, of which the header is the
  // first.
  logic [64*Lanes+63:0] eights;
  logic [Lanes:0]       repeats;
  logic [3*Lanes-1:0]   ages;

  logic [63:0]        last_eight_q;
  logic [1:0]         last_age_q;
  logic [Lanes-1:0]   repeats_q, is_old_q, starts_q;
  logic [8*Lanes-1:0] is_text_q;
  logic valid_q, last_repeats_q;

  assign eights  = {data_i, last_eight_q};
  assign repeats = {repeats_q, last_repeats_q};
  for (genvar k = 0; k < Lanes; k++) begin : g_lane
    assign ages[3*k+:3] = ~(~(first_i ? 3'b000 : {last_age_q, 1'b1}) << k);
  end

  always_ff @(posedge clk_i) begin
    valid_q <= valid_i;
    if (valid_i) {last_eight_q, last_age_q} <= {eights[64*Lanes+:64], ages[3*Lanes-3+:2]};
    if (valid_q) last_repeats_q <= repeats[Lanes];
    starts_o <= starts_q;
    for (int k = 0; k < Lanes; k++) begin
      repeats_q[k] <= eights[64*k+64+:64] == eights[64*k+:64];
      starts_q[k]  <= !ages[3*k+1];
      is_old_q[k]  <= ages[3*k+2];
      counts_o[8*k+:8] <=
          is_old_q[k] && is_text_q[8*k+7] && &repeats[k+:2] ? 8'd0 : is_text_q[8*k+:8];
    end
    for (int at = 0; at < 8 * Lanes; at++)
      is_text_q[at] <= valid_i && ages[3*(at/8)] && {1'b0, top_i} + 1'b1 > at[TopBits:0];
  end
endmodule
