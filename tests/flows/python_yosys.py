"""Does `yosys -y SCRIPT -- ARGUMENTS` with the pyosys package, since Debian's Yosys cannot."""

import runpy
import sys

script = sys.argv[sys.argv.index("-y") + 1]
sys.argv = [script, *sys.argv[sys.argv.index("--") + 1 :]]
runpy.run_path(script, run_name="__main__")
