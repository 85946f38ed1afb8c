"""What the steps share: running programs, and passing their messages on."""

import json
import os
import re
import shutil
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from typing import Any, Optional

from librelane.config import Variable
from librelane.steps import Step, StepError
from rich.markup import escape

ARGUMENTS = Variable(
    "CUBEPRESS_ARGUMENTS",
    Optional[list[str]],
    "More arguments for each `cubepress build`, such as `--jobs`, `--seed` or `--workers`.",
)


def failure(message: str, kind: type[StepError] = StepError) -> StepError:
    """LibreLane prints errors as Rich markup, which would drop a name such as `[pins]`."""
    return kind(escape(message))


def borrow(variables: Iterable[Variable], *names: str) -> list[Variable]:
    """A step sees only the variables that it declares, and must declare them as others do."""
    by_name = {variable.name: variable for variable in variables}
    return [by_name[name] for name in names]


def find_program(name: str) -> str:
    """Prefers the `cubepress` of this plugin's own wheel, which need not be on the PATH."""
    if name == "cubepress":
        site = Path(__file__).parent.parent
        wheels = metadata.distributions(name=name, path=[str(site)])
        recorded = [Path(file.locate()) for wheel in wheels for file in wheel.files or []]
        # `pip install --target` puts it in `bin`, and records another place.
        for path in [site / "bin" / name, *recorded]:
            if path.name == name and path.is_file():
                return str(path.resolve())
    if found := shutil.which(name):
        return os.path.abspath(found)
    raise failure(f"This step needs the program `{name}`, which is not on the PATH.")


class CubepressStep(Step):
    @property
    def folder(self) -> Path:
        return Path(self.step_dir).absolute()

    def caution(self, message: str) -> None:
        self.warn(escape(message))

    def run_program(
        self,
        command: list[str],
        log_name: str,
        *,
        kind: type[StepError] = StepError,
        **options: Any,
    ) -> str:
        """Returns the program's output. If it fails, the error has its own message."""
        log = self.folder / log_name
        program = [find_program(command[0]), *command[1:]]
        result = self.run_subprocess(program, log_to=log, check=False, cwd=self.folder, **options)
        output = log.read_text(encoding="utf8")
        if result["returncode"] != 0:
            error = re.search(r"^(error|.*ERROR:|.*\bFAIL\b)(?s:.*)", output, re.MULTILINE)
            said = error[0].splitlines()[:40] if error else output.splitlines()[-10:]
            heading = f"{command[0]} failed with status {result['returncode']}:"
            raise failure("\n".join([heading, *said, f"See {os.path.relpath(log)}."]), kind)
        return output

    def build(self, *arguments: str, kind: type[StepError] = StepError) -> dict[str, Any]:
        """Builds into the step's folder `build`, and returns the report."""
        extra = self.config[ARGUMENTS.name] or []
        command = ["cubepress", "build", *arguments, *extra, "-o", "build"]
        output = self.run_program(command, "cubepress-build.log", kind=kind)
        for warning in re.findall(r"^warning: (.*)", output, re.MULTILINE):
            self.caution(warning)
        report: dict[str, Any] = json.loads((self.folder / "build/report.json").read_bytes())
        return report
