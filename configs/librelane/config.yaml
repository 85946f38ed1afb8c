meta:
  version: 2
  flow: ClassicWithScan

DESIGN_NAME: outbox
VERILOG_FILES: [dir::../tutorial/outbox.v]
CLOCK_PORT: clk
CLOCK_PERIOD: 10
PNR_SDC_FILE: dir::layout.sdc
SIGNOFF_SDC_FILE: dir::layout.sdc

CUBEPRESS_CONFIG: dir::cubepress.toml
CUBEPRESS_MIN_STUCK_AT_COVERAGE: 99
