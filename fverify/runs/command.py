"""The user's own program, run without a shell on one mesh."""

import os
import re
import shlex
import signal
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from fverify.errors import InputError
from fverify.results.meshes.lammps_writing import ATOMS
from fverify.runs.files import one_a_mesh

_TAIL_BYTES = 2000
_TAIL_LINES = 12
_OWN_ENDING = re.compile(r"\{result\}(\.[\w.]+)")
_ASSIGNMENT = re.compile(r"[A-Za-z_]\w*=")
_FOR_A_SHELL = re.compile(r"\d?>|<|&|\||\$[\w{(]|~/")
_BESIDE_RESULTS = (
    ".log",
    ".err",
    ".sta",
    ".cvg",
    ".msg",
    ".12d",
    ".inp",
    ".in",
    ".tmp",
    ".lck",
    ".png",
)
"""The endings of logs, decks and pictures."""
_LISTS_OTHERS = (".pvd", ".series", ".xdmf", ".xmf", ".pvtu")


@dataclass(frozen=True)
class Program:
    """A command's `words`, which may hold ``{n}``, ``{loads}`` and ``{result}``, and the `seconds` that it may take.

    If it writes several files, the results are in the one with this `ending`.
    """

    words: tuple[str, ...]
    seconds: float
    ending: str | None = None

    @classmethod
    def read(
        cls, command: str | Sequence[str], seconds: float, ending: str | None = None
    ) -> "Program":
        """Text is split as a shell would split it."""
        try:
            words = _split(command) if isinstance(command, str) else [str(word) for word in command]
        except ValueError as error:
            raise InputError(
                f"run: the command cannot be split into words ({error}): close each quote"
            ) from None
        if not any("{n}" in word or "{loads}" in word for word in words):
            raise InputError("run: the command cannot know the mesh: put {n} or {loads} in it")
        if _ASSIGNMENT.match(words[0]):
            raise InputError(
                f"run: {words[0][:40]} sets a variable only in a shell, and none is used: put env "
                "before it, or set the variable before you call fverify"
            )
        if operators := [
            word for word in words if word in ("|", ">", ">>", "<", "&&", "||", ";", "2>&1")
        ]:
            raise InputError(
                f"run: {operators[0]} needs a shell, and none is used: put the steps in a script. "
                "Without {result}, standard output is read"
            )
        if not 0 < seconds < float("inf"):
            raise InputError(f"timeout is {seconds}: give a positive number of seconds")
        if ending and not any("{result}" in word for word in words):
            raise InputError(
                "result: the command has no {result}: put it in, or leave the option out"
            )
        return cls(tuple(words), seconds, ending and "." + ending.removeprefix("."))

    def uses(self, name: str) -> bool:
        return any(f"{{{name}}}" in word for word in self.words)

    def load_files(self, loads: Path) -> list[Path]:
        """With those that the command names in the formats of LAMMPS, as in ``{loads}.data``."""
        endings = [own for own in ATOMS if any(f"{{loads}}{own}" in word for word in self.words)]
        return [loads, *(loads.with_name(loads.name + ending) for ending in endings)]

    def run(self, elements: int, loads: Path, folder: Path) -> Path:
        """The file of results, in an empty `folder`."""
        has_ending = any(map(_OWN_ENDING.search, self.words))
        result = folder / (f"n{elements}" if has_ending else f"n{elements}.csv")
        values = {"n": str(elements), "loads": str(loads), "result": str(result)}
        words = [
            re.sub(r"\{(n|loads|result)\}", lambda m: values[m[1]], word) for word in self.words
        ]
        output = folder / f"output of n{elements}"
        errors = folder / "errors"
        trouble = self._wait(words, output, errors)
        if not trouble and not self.uses("result"):
            if output.stat().st_size:
                return output
            trouble = "printed nothing: print the results, or write them to {result}"
        written = [] if trouble else self._results(result)
        if len(written) == 1:
            return written[0]
        if written:
            endings = [path.name.removeprefix(result.name) or path.suffix for path in written]
            raise InputError(
                f"run: the program wrote {' and '.join(path.name for path in written[:6])}: choose "
                f"the results with {' or '.join(f'--result {own}' for own in endings[:6])}"
            )
        trouble = trouble or "wrote no file at {result}: write the results there"
        raise InputError(
            f"run: on {elements} elements the program {trouble}.{self._hint()}{_tail(errors) or _tail(output)}"
        )

    def _hint(self) -> str:
        if words := [word for word in self.words if _FOR_A_SHELL.match(word)]:
            return f" No shell is used, so the program got {words[0][:40]} as an argument: put such steps in a script."
        return ""

    def _results(self, result: Path) -> list[Path]:
        """The files that may hold the results. Logs and the parts of a series do not."""
        found = [
            path
            for path in one_a_mesh(sorted(result.parent.glob(f"{result.name}*")))
            if path.is_file() and path.name.endswith(self.ending or "")
        ]
        named = {m[1] for word in self.words for m in _OWN_ENDING.finditer(word)} or {""}
        for is_likelier in (
            lambda path: path.suffix.lower() not in _BESIDE_RESULTS,
            lambda path: path.stat().st_size > 0,
            lambda path: path.name.removeprefix(result.name) in named,
            lambda path: path.suffix.lower() in _LISTS_OTHERS,
        ):
            found = list(filter(is_likelier, found)) or found
        return found

    def _wait(self, words: Sequence[str], output: Path, errors: Path) -> str:
        """What went wrong, if anything. The program's own children end with it."""
        with output.open("wb") as out, errors.open("wb") as err:
            try:
                process = subprocess.Popen(
                    words, stdin=subprocess.DEVNULL, stdout=out, stderr=err, start_new_session=True
                )
            except OSError as error:
                raise InputError(
                    f"run: {words[0]} cannot be started ({error.strerror}): check its name and path"
                ) from None
        try:
            code = process.wait(self.seconds)
        except subprocess.TimeoutExpired:
            return f"passed the time limit of {self.seconds:g} s: raise it with --timeout"
        finally:
            _stop(process)
        if code < 0:
            return f"was ended by signal {-code}"
        return f"failed with exit code {code}" if code else ""


def _split(command: str) -> list[str]:
    """A path on Windows keeps its backslashes."""
    return shlex.split(command.replace("\\", "\\\\") if os.name == "nt" else command)


def _session(leader: int) -> list[int]:
    """The processes of a session, as far as the system lists them. MPI gives each a group of its own."""
    found = []
    for entry in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            found += [int(entry.name)] * (os.getsid(int(entry.name)) == leader)
    return found


def _stop(process: "subprocess.Popen[bytes]") -> None:
    """End the program, and the children that it has left behind."""
    if hasattr(os, "killpg"):
        for number in (-process.pid, *_session(process.pid)):
            with suppress(ProcessLookupError, PermissionError):
                os.kill(number, signal.SIGKILL)
    process.kill()
    process.wait()


def _tail(path: Path) -> str:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _TAIL_BYTES, 0))
        lines = file.read().decode(errors="replace").strip().splitlines()[-_TAIL_LINES:]
    return " Its output ends:\n" + "\n".join(f"  {line}" for line in lines) if lines else ""
