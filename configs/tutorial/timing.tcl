read_liberty cells.lib
foreach scan_mode {shift capture pins} {
  read_verilog mailbox_mapped.v
  link_design mailbox
  read_sdc build/netlist/mailbox.sdc
  report_checks -path_delay min_max
}
