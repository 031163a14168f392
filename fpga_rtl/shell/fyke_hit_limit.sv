// Counts the hits of a job, up to one a clock, and says from the next clock on whether it has had
// all that it may.
module fyke_hit_limit (
  input  logic        clk_i,
  input  logic [23:0] most_hits_i,
  input  logic        restart_i,
  input  logic        hit_i,
  output logic        is_reached_o
);
  logic [23:0] next_q;

  always_ff @(posedge clk_i) begin
    if (restart_i) begin
      next_q       <= 24'd1;
      is_reached_o <= most_hits_i == 24'd0;
    end else if (hit_i) begin
      next_q       <= next_q + 24'd1;
      is_reached_o <= is_reached_o || next_q == most_hits_i;
    end
  end
endmodule
