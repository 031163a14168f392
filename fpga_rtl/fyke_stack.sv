// The stack memory of "Improvement of Matching Hardware for Look-ahead in Regular Expressions":
// each job comes out from its last beat to its first, with its marks (see fyke_stepper) swapped.
// A job starts to leave two clocks after it is all in. One beat a clock, and an idle one per job.
//
// The memory is a ring with room for two of the longest jobs, so that one is written upwards while
// another is read downwards. A queue remembers where each waiting job ends.
module fyke_stack #(
  parameter int Width = 8,
  parameter int LongestJob = 1500,
  parameter int QueueBits = 4
) (
  input  logic clk_i, rst_i,
  input  logic in_valid_i, output logic in_ready_o,
  input  logic [Width-1:0] in_data_i, input logic [3:0] in_marks_i,
  output logic out_valid_o, input logic out_ready_i,
  output logic [Width-1:0] out_data_o, output logic [3:0] out_marks_o
);
  localparam int Bits = $clog2(LongestJob) + 1;

  (* no_rw_check *) logic [Width-1:0] ring[0:(1<<Bits)-1];
  logic [Bits+1:0] queue[0:(1<<QueueBits)-1];
  logic [QueueBits-1:0] queued_q, oldest_q, queued_next;
  logic [Bits-1:0] write_q, write_next, read_q, bottom_q, top;
  logic starts_buffer_q, starts_buffer, top_ends_buffer, bottom_starts_buffer;
  logic reading_q, at_top_q, at_bottom, push, pop;

  assign write_next = write_q + 1'b1;
  assign queued_next = queued_q + 1'b1;
  assign in_ready_o = write_next != bottom_q && queued_next != oldest_q;
  assign push = in_valid_i && in_ready_o;
  assign starts_buffer = |in_marks_i[1:0] ? in_marks_i[0] : starts_buffer_q;

  always_ff @(posedge clk_i) begin
    if (push) begin
      ring[write_q] <= in_data_i;
      queue[queued_q] <= {in_marks_i[2], starts_buffer, write_q};
      starts_buffer_q <= starts_buffer;
      write_q <= write_next;
      if (|in_marks_i[3:2]) queued_q <= queued_next;
    end
    if (rst_i) {write_q, queued_q} <= '0;
  end

  assign {top_ends_buffer, bottom_starts_buffer, top} = queue[oldest_q];
  assign at_bottom = read_q == bottom_q;
  assign pop = reading_q && (!out_valid_o || out_ready_i);

  always_ff @(posedge clk_i) begin
    if (out_ready_i) out_valid_o <= 1'b0;
    if (!reading_q) begin
      reading_q <= oldest_q != queued_q;
      read_q <= top;
      at_top_q <= 1'b1;
    end
    if (pop) begin
      out_valid_o <= 1'b1;
      out_data_o <= ring[read_q];
      out_marks_o[1:0] <= at_top_q ? {!top_ends_buffer, top_ends_buffer} : 2'b00;
      out_marks_o[3:2] <= at_bottom ? {!bottom_starts_buffer, bottom_starts_buffer} : 2'b00;
      read_q <= read_q - 1'b1;
      at_top_q <= 1'b0;
      if (at_bottom) begin
        reading_q <= 1'b0;
        bottom_q <= top + 1'b1;
        oldest_q <= oldest_q + 1'b1;
      end
    end
    if (rst_i) {out_valid_o, reading_q, bottom_q, oldest_q} <= '0;
  end
endmodule
