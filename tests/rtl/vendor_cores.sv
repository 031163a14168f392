// The ports of what Vivado supplies to a board's top level, so that it can be linted without.
// STREAM_BITS is the width that the core was made with.
// verilator lint_off DECLFILENAME
// verilator lint_off UNDRIVEN
// verilator lint_off UNUSEDSIGNAL
module IBUFDS_GTE2 (input logic I, IB, CEB, output logic O, ODIV2);
endmodule

module fyke_xdma (
  input  logic        sys_clk, sys_rst_n, usr_irq_req,
  output logic        axi_aclk, axi_aresetn, user_lnk_up, usr_irq_ack, msi_enable,
  output logic [2:0]  msi_vector_width,
  input  logic [3:0]  pci_exp_rxp, pci_exp_rxn,
  output logic [3:0]  pci_exp_txp, pci_exp_txn,

  output logic        m_axis_h2c_tvalid_0, m_axis_h2c_tlast_0, s_axis_c2h_tready_0,
  output logic [`STREAM_BITS-1:0] m_axis_h2c_tdata_0,
  output logic [`STREAM_BITS/8-1:0] m_axis_h2c_tkeep_0,
  input  logic        s_axis_c2h_tvalid_0, s_axis_c2h_tlast_0, m_axis_h2c_tready_0,
  input  logic [`STREAM_BITS-1:0] s_axis_c2h_tdata_0,
  input  logic [`STREAM_BITS/8-1:0] s_axis_c2h_tkeep_0,

  output logic        m_axil_awvalid, m_axil_wvalid, m_axil_bready, m_axil_arvalid, m_axil_rready,
  output logic [31:0] m_axil_awaddr, m_axil_wdata, m_axil_araddr,
  output logic [2:0]  m_axil_awprot, m_axil_arprot,
  output logic [3:0]  m_axil_wstrb,
  input  logic        m_axil_awready, m_axil_wready, m_axil_bvalid, m_axil_arready, m_axil_rvalid,
  input  logic [31:0] m_axil_rdata,
  input  logic [1:0]  m_axil_bresp, m_axil_rresp
);
endmodule
