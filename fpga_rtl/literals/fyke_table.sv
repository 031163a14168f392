// A table that the host loads, with any number of readers: latency three clocks. A block RAM has
// two ports, so there is a copy for every two readers. The first port also writes, and reads
// nothing of use meanwhile.
//
// A block RAM's output is slow, so each block of 16 Kbit has a register straight behind it. The
// blocks hold slices of the words, and a table of more than 16K words has several tiers of them.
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
  localparam int BlockBits = AddressBits < 14 ? AddressBits : 14;
  localparam int Tiers = 2 ** (AddressBits - BlockBits), Slice = 2 ** (14 - BlockBits);

  logic [AddressBits*Readers-1:0] addresses_q;
  logic [Width*Tiers*Readers-1:0] words;  // By reader, then tier.
  logic [Width-1:0] load_word_q;
  logic [Tiers-1:0] writes_q;

  always_ff @(posedge clk_i) begin
    for (int tier = 0; tier < Tiers; tier++)
      writes_q[tier] <= load_valid_i && {11'd0, load_address_i} >> BlockBits == Page * Tiers + tier;
    load_word_q <= load_word_i;
    addresses_q <= addresses_i;
    for (int k = 0; k < Readers; k += 2)
      if (load_valid_i) addresses_q[AddressBits*k+:BlockBits] <= load_address_i[BlockBits-1:0];
  end

  for (genvar k = 0; k < Readers; k += 2) begin : g_copy
    for (genvar tier = 0; tier < Tiers; tier++) begin : g_tier
      for (genvar low = 0; low < Width; low += Slice) begin : g_block
        localparam int Bits = Width - low < Slice ? Width - low : Slice;
        (* no_rw_check *) logic [Bits-1:0] block[0:2**BlockBits-1];

        always_ff @(posedge clk_i)
          if (writes_q[tier])
            block[addresses_q[AddressBits*k+:BlockBits]] <= load_word_q[low+:Bits];

        for (genvar reader = k; reader < k + 2 && reader < Readers; reader++) begin : g_port
          logic [Bits-1:0] read_q, word_q;
          always_ff @(posedge clk_i) begin
            read_q <= block[addresses_q[AddressBits*reader+:BlockBits]];
            word_q <= read_q;
          end
          assign words[Width*(Tiers*reader+tier)+low+:Bits] = word_q;
        end
      end
    end
  end

  if (Tiers == 1) begin : g_flat
    assign words_o = words;
  end else begin : g_tiered
    for (genvar k = 0; k < Readers; k++) begin : g_reader
      logic [AddressBits-BlockBits-1:0] read_tier_q, tier_q;
      logic [Width*Tiers-1:0] tiers;
      always_ff @(posedge clk_i) begin
        read_tier_q <= addresses_q[AddressBits*k+BlockBits+:AddressBits-BlockBits];
        tier_q      <= read_tier_q;
      end
      assign tiers = words[Width*Tiers*k+:Width*Tiers];
      assign words_o[Width*k+:Width] = tiers[Width*tier_q+:Width];
    end
  end
endmodule
