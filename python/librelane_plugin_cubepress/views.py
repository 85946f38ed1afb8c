"""The views that the steps add to LibreLane's state. Each becomes a folder in `final/`."""

import pathlib

from librelane.common import Path
from librelane.state import DesignFormat

SOLVED = DesignFormat("cubepress_solved", "toml", "Choices of the Inserted Scan")
TEST_SDC = DesignFormat("cubepress_sdc", "sdc", "Test-Mode Constraints")
TEST = DesignFormat("cubepress_test", "", "Scan Test of the Final Netlist", multiple=True)

for _view in (SOLVED, TEST_SDC, TEST):
    _view.register()


def files_by_folder(root: pathlib.Path) -> dict[str, Path | list[Path]]:
    """A folder as a view, in the form from which LibreLane restores its sub-folders."""
    folders: dict[str, list[Path]] = {}
    for file in sorted(root.rglob("*")):
        if file.is_file():
            folders.setdefault(str(file.parent.relative_to(root)), []).append(Path(file))
    return dict(folders)
