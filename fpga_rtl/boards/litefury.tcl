# usage: vivado -mode batch -source litefury.tcl [-tclargs 62.5]
#
# Builds the circuit in this folder for a LiteFury, into vivado/fyke.bit and vivado/fyke.mcs. Its
# clock is 125 MHz, or 62.5 for a circuit that is too slow for that. Vivado has never run this.

set part xc7a100tfgg484-2L

# For each clock rate: the PCIe lanes, their generation and GT/s, and the bits of the core's streams.
set link_at {125 {4 2 5.0 128} 62.5 {2 1 2.5 64}}
set mhz [expr {$argc > 0 ? [lindex $argv 0] : 125}]
if {![dict exists $link_at $mhz]} {
  error "the clock is 125 or 62.5 MHz, not $mhz"
}
lassign [dict get $link_at $mhz] lanes generation speed bits

# For each PCIe lane: its transceiver, and the pins of rx+, rx-, tx+ and tx-.
set wiring {
  {X0Y6 B10 A10 B6 A6}
  {X0Y4 B8  A8  B4 A4}
  {X0Y5 D11 C11 D5 C5}
  {X0Y7 D9  C9  D7 C7}
}

# The memory images are found in the working directory.
cd [file dirname [file normalize [info script]]]
file delete -force vivado
file mkdir vivado

create_project -in_memory -part $part
create_ip -vlnv xilinx.com:ip:xdma:4.1 -module_name fyke_xdma -dir vivado
set_property -dict [list \
  CONFIG.mode_selection Advanced \
  CONFIG.pl_link_cap_max_link_width X$lanes \
  CONFIG.pl_link_cap_max_link_speed ${speed}_GT/s \
  CONFIG.axi_data_width ${bits}_bit \
  CONFIG.axisten_freq $mhz \
  CONFIG.pf0_device_id 70$generation$lanes \
  CONFIG.xdma_axi_intf_mm AXI_Stream \
  CONFIG.xdma_rnum_chnl 1 \
  CONFIG.xdma_wnum_chnl 1 \
  CONFIG.axilite_master_en true \
  CONFIG.axilite_master_scale Kilobytes \
  CONFIG.axilite_master_size 128 \
  CONFIG.cfg_mgmt_if false \
] [get_ips fyke_xdma]
generate_target all [get_ips fyke_xdma]
synth_ip [get_ips fyke_xdma]

set sources [open files.f]
read_verilog -sv [list {*}[read $sources] fyke_widener.sv fyke_litefury.sv]
close $sources
read_xdc litefury.xdc
synth_design -top fyke_litefury -part $part -generic PcieLanes=$lanes -generic StreamBits=$bits \
  -verilog_define SYNTHESIS
report_utilization -file vivado/utilization.txt

# The core has put its lanes on transceivers in an order that is not the board's. A site that is
# taken cannot be given, so all are freed first.
reset_property LOC [get_cells -hierarchical -filter {REF_NAME == GTPE2_CHANNEL}]
for {set lane 0} {$lane < $lanes} {incr lane} {
  set pins [lassign [lindex $wiring $lane] site]
  set_property LOC GTPE2_CHANNEL_$site [get_cells -hierarchical -filter \
    "REF_NAME == GTPE2_CHANNEL && NAME =~ *pipe_lane?$lane?.gt_wrapper_i*"]
  foreach port {pcie_rx_p pcie_rx_n pcie_tx_p pcie_tx_n} pin $pins {
    set_property PACKAGE_PIN $pin [get_ports "$port\[$lane\]"]
  }
}

opt_design
place_design
phys_opt_design
route_design
report_timing_summary -file vivado/timing.txt

# A circuit that misses its timing misses matches, so it gets no bitstream.
foreach kind {setup hold} {
  set slack [get_property SLACK [get_timing_paths -$kind]]
  if {$slack < 0} {
    error "$kind slack is $slack ns at $mhz MHz; see vivado/timing.txt, and try -tclargs 62.5"
  }
}

write_bitstream vivado/fyke.bit
write_cfgmem -format mcs -interface SPIx4 -size 16 -loadbit {up 0 vivado/fyke.bit} vivado/fyke.mcs
