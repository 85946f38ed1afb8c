"""LibreLane steps that insert compressed scan with cubepress, time it, and make its patterns."""

import warnings
from contextlib import suppress
from importlib import import_module, metadata

from librelane.__version__ import __version__ as _librelane_version

# A checkout's folder on PYTHONPATH has no version.
with suppress(metadata.PackageNotFoundError):
    __version__ = metadata.version("cubepress")

# LibreLane imports every plugin as it starts, so an error here would stop unrelated flows too.
if _librelane_version.startswith("3."):
    import_module(".flow", __name__)
else:
    warnings.warn(
        f"The cubepress steps need LibreLane 3, and this is {_librelane_version}.", stacklevel=1
    )
