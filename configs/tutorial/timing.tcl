read_liberty cells.lib
read_verilog mailbox_mapped.v
link_design mailbox
read_sdc build/netlist/mailbox.sdc
report_checks
