"""The user's own program, run without a shell on one mesh."""

import os
import re
import shlex
import signal
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from fverify.errors import InputError

_TAIL_BYTES = 2000
_TAIL_LINES = 12
_OWN_ENDING = re.compile(r"\{result\}\.\w")


@dataclass(frozen=True)
class Program:
    """A command's `words`, which may hold ``{n}``, ``{loads}`` and ``{result}``, and the `seconds` that it may take."""

    words: tuple[str, ...]
    seconds: float

    @classmethod
    def read(cls, command: str | Sequence[str], seconds: float) -> "Program":
        """Text is split as a shell would split it."""
        try:
            words = _split(command) if isinstance(command, str) else [str(word) for word in command]
        except ValueError as error:
            raise InputError(
                f"run: the command cannot be split into words ({error}): close each quote"
            ) from None
        if not any("{n}" in word or "{loads}" in word for word in words):
            raise InputError("run: the command cannot know the mesh: put {n} or {loads} in it")
        if operators := [
            word for word in words if word in ("|", ">", ">>", "<", "&&", "||", ";", "2>&1")
        ]:
            raise InputError(
                f"run: {operators[0]} needs a shell, and none is used: put the steps in a script. "
                "Without {result}, standard output is read"
            )
        if not 0 < seconds < float("inf"):
            raise InputError(f"timeout is {seconds}: give a positive number of seconds")
        return cls(tuple(words), seconds)

    def uses(self, name: str) -> bool:
        return any(f"{{{name}}}" in word for word in self.words)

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
        written = sorted(
            folder.glob(f"{result.name}*"),
            key=lambda path: not any(str(path) in word for word in words),
        )
        if not trouble and written:
            return written[0]
        trouble = trouble or "wrote no file at {result}: write the results there"
        raise InputError(
            f"run: on {elements} elements the program {trouble}.{_tail(errors) or _tail(output)}"
        )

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


def _stop(process: "subprocess.Popen[bytes]") -> None:
    if process.poll() is None and hasattr(os, "killpg"):
        os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()


def _tail(path: Path) -> str:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _TAIL_BYTES, 0))
        lines = file.read().decode(errors="replace").strip().splitlines()[-_TAIL_LINES:]
    return " Its output ends:\n" + "\n".join(f"  {line}" for line in lines) if lines else ""
