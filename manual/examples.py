"""Running the examples of a page, in the present folder.

A block marked ``file=NAME`` is saved, a ``python`` block is executed, and a ``console`` block is run
and compared with its output, in which ``...`` stands for any text.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

BLOCK = re.compile(r"(?ms)^```(\w+)(?: file=(\S+))?\n(.*?)^```")


class NotInstalled(Exception):
    """A program that a page needs is missing."""


def _run_console(block: str) -> None:
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for command, shown in re.findall(r"(?ms)^\$ (.*?)\n(.*?)(?=^\$ |\Z)", block):
        for program in re.findall(r'(?:^|--run ")(gcc|lmp) ', command):
            if not shutil.which(program):
                raise NotInstalled(program)
        done = subprocess.run(
            command, shell=True, capture_output=True, text=True, env=os.environ | {"PATH": path}
        )
        assert done.returncode == int("FAIL" in shown), done.stderr
        pattern = ".*".join(re.escape(" ".join(part.split())) for part in shown.split("..."))
        assert re.fullmatch(pattern, " ".join(done.stdout.split())), done.stdout


def run_page(page: Path) -> None:
    """It raises `AssertionError` where an example does not do what the page shows."""
    names = {"__name__": __name__}
    for language, name, block in BLOCK.findall(page.read_text(encoding="utf-8")):
        if name:
            Path(name).write_text(block, encoding="utf-8")
        elif language == "python":
            exec(block, names)  # noqa: S102
        elif language == "console":
            _run_console(block)
