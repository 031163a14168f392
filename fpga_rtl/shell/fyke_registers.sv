// The AXI4-Lite registers: identity, control and counters. An access takes three clocks, and is
// always of a whole word. Other addresses read as 0 and ignore writes.
module fyke_registers #(
  parameter logic [127:0] Identity = 128'd0
) (
  input  logic        clk_i,
  input  logic        rst_i,

  input  logic        awvalid_i,
  output logic        awready_o,
  input  logic [7:0]  awaddr_i,
  input  logic        wvalid_i,
  output logic        wready_o,
  input  logic [31:0] wdata_i,
  output logic        bvalid_o,
  input  logic        bready_i,
  input  logic        arvalid_i,
  output logic        arready_o,
  input  logic [7:0]  araddr_i,
  output logic        rvalid_o,
  input  logic        rready_i,
  output logic [31:0] rdata_o,

  output logic        clear_o,  // Resets all but these registers.
  output logic [23:0] most_hits_o,
  output logic        load_valid_o,
  output logic [31:0] load_word_o,

  // Each counter counts the clocks at which its input is high.
  input  logic        job_i,
  input  logic        byte_i,
  input  logic        hit_i,
  input  logic        overflow_i,
  input  logic        busy_i
);
  localparam logic [7:0] Magic = 8'h00, Format = 8'h04, Control = 8'h08, MostHits = 8'h0c,
                         Identity0 = 8'h10, Identity1 = 8'h14, Identity2 = 8'h18,
                         Identity3 = 8'h1c, Load = 8'h20, Jobs = 8'h40, Bytes = 8'h44,
                         Hits = 8'h48, Overflows = 8'h4c, BusyClocks = 8'h50;

  logic [31:0] jobs_q, bytes_q, hits_q, overflows_q, busy_q;

  // A master holds valid until it sees ready, so ready alone marks the clock of a transfer.
  assign wready_o = awready_o;

  always_ff @(posedge clk_i) begin
    awready_o <= awvalid_i && wvalid_i && !awready_o && !bvalid_o;
    bvalid_o  <= awready_o || (bvalid_o && !bready_i);
    arready_o <= arvalid_i && !arready_o && !rvalid_o;
    rvalid_o  <= arready_o || (rvalid_o && !rready_i);

    clear_o      <= awready_o && awaddr_i == Control && wdata_i[0];
    load_valid_o <= awready_o && awaddr_i == Load;
    load_word_o  <= wdata_i;
    if (awready_o && awaddr_i == MostHits) most_hits_o <= wdata_i[23:0];

    if (rst_i) begin
      {awready_o, bvalid_o, arready_o, rvalid_o, load_valid_o} <= 5'd0;
      clear_o     <= 1'b1;
      most_hits_o <= 24'hff_ffff;
    end
  end

  always_ff @(posedge clk_i) begin
    if (arready_o) begin
      case (araddr_i)
        Magic:      rdata_o <= "fyke";
        Format:     rdata_o <= 32'd1;
        MostHits:   rdata_o <= {8'd0, most_hits_o};
        Identity0:  rdata_o <= Identity[127:96];
        Identity1:  rdata_o <= Identity[95:64];
        Identity2:  rdata_o <= Identity[63:32];
        Identity3:  rdata_o <= Identity[31:0];
        Jobs:       rdata_o <= jobs_q;
        Bytes:      rdata_o <= bytes_q;
        Hits:       rdata_o <= hits_q;
        Overflows:  rdata_o <= overflows_q;
        BusyClocks: rdata_o <= busy_q;
        default:    rdata_o <= 32'd0;
      endcase
    end
  end

  always_ff @(posedge clk_i) begin
    if (job_i) jobs_q <= jobs_q + 32'd1;
    if (byte_i) bytes_q <= bytes_q + 32'd1;
    if (hit_i) hits_q <= hits_q + 32'd1;
    if (overflow_i) overflows_q <= overflows_q + 32'd1;
    if (busy_i) busy_q <= busy_q + 32'd1;
    if (clear_o) {jobs_q, bytes_q, hits_q, overflows_q, busy_q} <= 160'd0;
  end
endmodule
