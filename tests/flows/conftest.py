"""Fixtures. sim/install.sh runs these tests, in an environment that has the wheel."""

from pathlib import Path

import pdk
import pytest
from runs import Project, Run


@pytest.fixture(scope="session")
def pdk_root(tmp_path_factory: pytest.TempPathFactory) -> Path:
    root = tmp_path_factory.mktemp("pdks")
    pdk.write(root / "tutorial")
    return root


@pytest.fixture
def project(tmp_path: Path, pdk_root: Path) -> Project:
    return Project(tmp_path, pdk_root)


@pytest.fixture(scope="session")
def inserted(tmp_path_factory: pytest.TempPathFactory, pdk_root: Path) -> Run:
    """The example, from its RTL to the last step that needs no OpenROAD."""
    project = Project(tmp_path_factory.mktemp("example"), pdk_root)
    return project.run("--to", "OpenROAD.CheckSDCFiles").passes()
