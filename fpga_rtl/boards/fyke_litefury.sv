// The circuit on a LiteFury, behind the XDMA core that litefury.tcl makes. It runs on the core's
// clock and is reset with it. Both of the core's streams have one width, and the shell takes 128
// bits and gives 64, so one of the two is widened.
module fyke_litefury #(
  parameter int PcieLanes = 4,
  parameter int StreamBits = 128  // Or 64.
) (
  input  logic                 pcie_clock_p,
  input  logic                 pcie_clock_n,
  input  logic                 pcie_reset_n,
  output logic                 pcie_clock_request_n,
  input  logic [PcieLanes-1:0] pcie_rx_p,
  input  logic [PcieLanes-1:0] pcie_rx_n,
  output logic [PcieLanes-1:0] pcie_tx_p,
  output logic [PcieLanes-1:0] pcie_tx_n
);
  logic reference_clock, aclk, aresetn;

  logic         s_axis_tvalid, s_axis_tready, m_axis_tvalid, m_axis_tready, m_axis_tlast;
  logic [127:0] s_axis_tdata;
  logic [63:0]  m_axis_tdata;

  logic                    h2c_valid, h2c_ready, h2c_last, c2h_valid, c2h_ready, c2h_last;
  logic [StreamBits-1:0]   h2c_data, c2h_data;
  logic [StreamBits/8-1:0] c2h_keep;

  logic        s_axil_awvalid, s_axil_awready, s_axil_wvalid, s_axil_wready;
  logic        s_axil_bvalid, s_axil_bready, s_axil_arvalid, s_axil_arready;
  logic        s_axil_rvalid, s_axil_rready;
  logic [1:0]  s_axil_bresp, s_axil_rresp;
  logic [31:0] s_axil_wdata, s_axil_rdata;
  // verilator lint_off UNUSEDSIGNAL
  logic [31:0] write_address, read_address;  // The registers repeat every 256 bytes.
  // verilator lint_on UNUSEDSIGNAL

  // An M.2 slot gives its clock only to a card that asks.
  assign pcie_clock_request_n = 1'b0;

  // verilator lint_off PINCONNECTEMPTY
  IBUFDS_GTE2 u_reference (
    .I(pcie_clock_p), .IB(pcie_clock_n), .CEB(1'b0), .O(reference_clock), .ODIV2()
  );

  fyke_xdma u_xdma (
    .sys_clk(reference_clock), .sys_rst_n(pcie_reset_n),
    .pci_exp_rxp(pcie_rx_p), .pci_exp_rxn(pcie_rx_n),
    .pci_exp_txp(pcie_tx_p), .pci_exp_txn(pcie_tx_n),
    .axi_aclk(aclk), .axi_aresetn(aresetn), .user_lnk_up(),
    .usr_irq_req(1'b0), .usr_irq_ack(), .msi_enable(), .msi_vector_width(),

    // The host writes whole beats, and headers frame its requests.
    .m_axis_h2c_tvalid_0(h2c_valid), .m_axis_h2c_tready_0(h2c_ready),
    .m_axis_h2c_tdata_0(h2c_data), .m_axis_h2c_tkeep_0(), .m_axis_h2c_tlast_0(h2c_last),

    .s_axis_c2h_tvalid_0(c2h_valid), .s_axis_c2h_tready_0(c2h_ready),
    .s_axis_c2h_tdata_0(c2h_data), .s_axis_c2h_tkeep_0(c2h_keep), .s_axis_c2h_tlast_0(c2h_last),

    .m_axil_awvalid(s_axil_awvalid), .m_axil_awready(s_axil_awready),
    .m_axil_awaddr(write_address), .m_axil_awprot(),
    .m_axil_wvalid(s_axil_wvalid), .m_axil_wready(s_axil_wready),
    .m_axil_wdata(s_axil_wdata), .m_axil_wstrb(),
    .m_axil_bvalid(s_axil_bvalid), .m_axil_bready(s_axil_bready), .m_axil_bresp(s_axil_bresp),
    .m_axil_arvalid(s_axil_arvalid), .m_axil_arready(s_axil_arready),
    .m_axil_araddr(read_address), .m_axil_arprot(),
    .m_axil_rvalid(s_axil_rvalid), .m_axil_rready(s_axil_rready),
    .m_axil_rdata(s_axil_rdata), .m_axil_rresp(s_axil_rresp)
  );

  if (StreamBits == 128) begin : g_wide
    logic is_pair;
    wire unused = h2c_last;
    assign {s_axis_tvalid, s_axis_tdata, h2c_ready} = {h2c_valid, h2c_data, s_axis_tready};
    assign c2h_keep = {{8{is_pair}}, 8'hff};
    fyke_widener u_records (
      .clk_i(aclk), .rst_i(!aresetn), .in_valid_i(m_axis_tvalid), .in_ready_o(m_axis_tready),
      .in_data_i(m_axis_tdata), .in_last_i(m_axis_tlast), .out_valid_o(c2h_valid),
      .out_ready_i(c2h_ready), .out_data_o(c2h_data), .out_is_pair_o(is_pair), .out_last_o(c2h_last)
    );
  end else begin : g_narrow
    assign {c2h_valid, c2h_data, c2h_last} = {m_axis_tvalid, m_axis_tdata, m_axis_tlast};
    assign {c2h_keep, m_axis_tready} = {8'hff, c2h_ready};
    fyke_widener u_requests (
      .clk_i(aclk), .rst_i(!aresetn), .in_valid_i(h2c_valid), .in_ready_o(h2c_ready),
      .in_data_i(h2c_data), .in_last_i(h2c_last), .out_valid_o(s_axis_tvalid),
      .out_ready_i(s_axis_tready), .out_data_o(s_axis_tdata), .out_is_pair_o(), .out_last_o()
    );
  end

  fyke_top u_top (
    .s_axil_awaddr(write_address[7:0]), .s_axil_araddr(read_address[7:0]),
    .sram_read_o(), .sram_address_o(), .sram_word_i(17'd0),
    .*
  );
  // verilator lint_on PINCONNECTEMPTY
endmodule
