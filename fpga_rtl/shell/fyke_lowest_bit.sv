// Finds the lowest bit that is set, by a tree of pairs and with no carry chain.
module fyke_lowest_bit #(
  parameter int Width = 2  // At least 2.
) (
  input  logic [Width-1:0]         bits_i,
  output logic                     any_o,
  output logic [$clog2(Width)-1:0] index_o
);
  localparam int Bits = $clog2(Width), Leaves = 2 ** Bits;

  logic [Leaves-1:0]      any;
  logic [Bits*Leaves-1:0] index;

  always_comb begin
    any = '0;
    any[Width-1:0] = bits_i;
    for (int i = 0; i < Leaves; i++) index[Bits*i+:Bits] = i[Bits-1:0];
    for (int level = 1; level <= Bits; level++)
      for (int i = 0; i < Leaves >> level; i++) begin
        index[Bits*i+:Bits] = any[2*i] ? index[Bits*2*i+:Bits] : index[Bits*(2*i+1)+:Bits];
        any[i] = any[2*i] || any[2*i+1];
      end
  end

  assign any_o   = any[0];
  assign index_o = index[Bits-1:0];
endmodule
