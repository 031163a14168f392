// Takes the beats of jobs apart. A job's header takes a clock, and so does each of its bytes. Both
// come out one clock after `room_i`.
module fyke_byte_reader #(
  parameter int Bytes = 8  // Or 16.
) (
  input  logic                     clk_i,
  input  logic                     rst_i,

  input  logic                     in_valid_i,
  output logic                     in_ready_o,
  input  logic [8*Bytes-1:0]       in_data_i,
  input  logic [$clog2(Bytes)-1:0] in_top_i,
  input  logic                     in_last_i,

  input  logic                     room_i,
  output logic                     job_valid_o,
  output logic [15:0]              group_o,
  output logic                     once_o,

  output logic                     byte_valid_o,
  output logic [7:0]               byte_o,
  output logic                     first_o,
  output logic                     last_o,
  output logic                     starts_buffer_o,
  output logic                     ends_buffer_o
);
  localparam int IndexBits = $clog2(Bytes), AfterHeader = 8 % Bytes;

  logic [IndexBits-1:0] index_q;
  logic is_header_q, is_first_q, goes, is_at_top;

  assign goes       = in_valid_i && room_i;
  assign is_at_top  = index_q == in_top_i;
  assign in_ready_o = room_i && (is_header_q ? Bytes == 8 : is_at_top);

  always_ff @(posedge clk_i) begin
    job_valid_o  <= goes && is_header_q;
    byte_valid_o <= goes && !is_header_q;
    byte_o       <= in_data_i[8*index_q+:8];
    first_o      <= is_first_q;
    last_o       <= in_last_i && is_at_top;
    if (is_header_q) {once_o, ends_buffer_o, starts_buffer_o, group_o} <= in_data_i[42:24];

    if (goes) begin
      is_header_q <= !is_header_q && in_last_i && is_at_top;
      is_first_q  <= is_header_q;
      index_q     <= is_header_q ? AfterHeader[IndexBits-1:0] : index_q + 1'b1;
    end
    if (rst_i) {job_valid_o, byte_valid_o, is_header_q} <= 3'b001;
  end
endmodule
