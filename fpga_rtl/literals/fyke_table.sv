// A table that the host loads, with any number of readers: latency three clocks. A block RAM has two
// ports, so there is a copy for every two readers. The first port also writes, and reads nothing of
// use meanwhile.
module fyke_table #(
  parameter int Width = 1,
  parameter int AddressBits = 9,
  parameter int Readers = 1,  // Or an even number.
  parameter int Page = 0      // It takes the load words from Page << AddressBits on.
) (
  input  logic                           clk_i,
  input  logic                           load_valid_i,
  input  logic [20:0]                    load_address_i,
  input  logic [Width-1:0]               load_word_i,
  input  logic [AddressBits*Readers-1:0] addresses_i,
  output logic [Width*Readers-1:0]       words_o
);
  logic [AddressBits*Readers-1:0] addresses_q;
  logic [Width-1:0] load_word_q;
  logic writes_q;

  always_ff @(posedge clk_i) begin
    writes_q    <= load_valid_i && load_address_i[20:AddressBits] == Page[20-AddressBits:0];
    load_word_q <= load_word_i;
    addresses_q <= addresses_i;
    for (int k = 0; k < Readers; k += 2)
      if (load_valid_i) addresses_q[AddressBits*k+:AddressBits] <= load_address_i[AddressBits-1:0];
  end

  for (genvar k = 0; k < Readers; k += 2) begin : g_copy
    (* no_rw_check *) logic [Width-1:0] words[0:2**AddressBits-1];

    always_ff @(posedge clk_i)
      if (writes_q) words[addresses_q[AddressBits*k+:AddressBits]] <= load_word_q;

    for (genvar reader = k; reader < k + 2 && reader < Readers; reader++) begin : g_port
      logic [Width-1:0] read_q, word_q;
      always_ff @(posedge clk_i) begin
        read_q <= words[addresses_q[AddressBits*reader+:AddressBits]];
        word_q <= read_q;
      end
      assign words_o[Width*reader+:Width] = word_q;
    end
  end
endmodule
