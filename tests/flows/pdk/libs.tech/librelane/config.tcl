# An invented PDK with the tutorial's cells. tests/flows/pdk.py writes its libs.ref.
set pdk $::env(PDK_ROOT)/$::env(PDK)

set ::env(STD_CELL_LIBRARY) cells
set ::env(VDD_PIN) VDD
set ::env(GND_PIN) VSS
set ::env(DEFAULT_CORNER) nom_slow
set ::env(STA_CORNERS) "nom_slow nom_fast"
set ::env(TIMING_VIOLATION_CORNERS) *

# The Classic flow asks for the rest as it starts, though only layout would read them.
set empty $pdk/libs.ref/empty
set ::env(PRIMARY_GDSII_STREAMOUT_TOOL) klayout
set ::env(GRT_LAYER_ADJUSTMENTS) 0
foreach name {TECH_LEFS RCX_RULESETS} { set ::env($name) [list * $empty] }
foreach name {
  CELL_LEFS CELL_GDS FP_TRACKS_INFO MAGICRC MAGIC_TECH MAGIC_PDK_SETUP NETGEN_SETUP
  KLAYOUT_TECH KLAYOUT_PROPERTIES KLAYOUT_DEF_LAYER_MAP
} { set ::env($name) $empty }
foreach name {
  RT_MIN_LAYER RT_MAX_LAYER IO_PIN_H_LAYER IO_PIN_V_LAYER
  PDN_RAIL_LAYER PDN_HORIZONTAL_LAYER PDN_VERTICAL_LAYER
} { set ::env($name) metal }
foreach name {
  DPL_CELL_PADDING GPL_CELL_PADDING PDN_RAIL_OFFSET PDN_RAIL_WIDTH
  PDN_VWIDTH PDN_VSPACING PDN_VPITCH PDN_VOFFSET PDN_HWIDTH PDN_HSPACING PDN_HPITCH PDN_HOFFSET
  PDN_CORE_RING_VWIDTH PDN_CORE_RING_VSPACING PDN_CORE_RING_VOFFSET
  PDN_CORE_RING_HWIDTH PDN_CORE_RING_HSPACING PDN_CORE_RING_HOFFSET
} { set ::env($name) 1 }
