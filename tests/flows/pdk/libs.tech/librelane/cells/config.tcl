set pdk $::env(PDK_ROOT)/$::env(PDK)

set ::env(LIB) [list *_slow $pdk/libs.ref/slow.lib *_fast $pdk/libs.ref/fast.lib]
set ::env(CELL_VERILOG_MODELS) $pdk/libs.ref/cells.v
set ::env(SYNTH_EXCLUDED_CELL_FILE) $pdk/libs.tech/librelane/cells/synthesis.cells
set ::env(PNR_EXCLUDED_CELL_FILE) $pdk/libs.tech/librelane/cells/layout.cells

set ::env(SCL_POWER_PINS) VDD
set ::env(SCL_GROUND_PINS) VSS
set ::env(SYNTH_DRIVING_CELL) BUF/Y
set ::env(SYNTH_BUFFER_CELL) BUF/A/Y
set ::env(SYNTH_TIEHI_CELL) TIE1/Y
set ::env(SYNTH_TIELO_CELL) TIE0/Y
set ::env(CTS_ROOT_BUFFER) BUF
set ::env(CTS_CLK_BUFFERS) BUF
set ::env(FILL_CELLS) FILL
set ::env(DECAP_CELLS) FILL
set ::env(CELL_PAD_EXCLUDE) FILL
set ::env(PLACE_SITE) site

set ::env(OUTPUT_CAP_LOAD) 10
set ::env(MAX_FANOUT_CONSTRAINT) 10
set ::env(IO_DELAY_CONSTRAINT) 20
set ::env(CLOCK_UNCERTAINTY_CONSTRAINT) 0.02
set ::env(CLOCK_TRANSITION_CONSTRAINT) 0.1
set ::env(TIME_DERATING_CONSTRAINT) 5
