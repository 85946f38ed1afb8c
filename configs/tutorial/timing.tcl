read_liberty cells.lib
foreach scan_mode {shift capture pins} {
  read_verilog build/netlist/outbox_mapped.v
  link_design outbox
  read_sdc build/netlist/outbox.sdc
  report_checks -path_delay min_max
}
