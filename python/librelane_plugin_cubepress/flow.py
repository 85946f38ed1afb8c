"""The Classic flow with the steps in their places. Importing this registers all of them."""

from librelane.flows import Flow
from librelane.flows.classic import Classic

from .insert import Insert
from .patterns import Patterns
from .timing import STA


@Flow.factory.register()
class ClassicWithScan(Classic):
    """The Classic flow, with scan inserted after synthesis and patterns made after routing."""

    Substitutions = {
        "+Checker.YosysSynthChecks": Insert,
        "+OpenROAD.FillInsertion": Patterns,
        "+OpenROAD.STAPostPNR": STA,
    }
