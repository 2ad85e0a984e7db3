"""What all commands share: options, progress, errors, output and exit codes."""

import json
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import fverify
from fverify.cli.progress import Display
from fverify.errors import InputError

CaseName = Annotated[
    str, typer.Argument(metavar="CASE", help="A case file, or the name of a bundled example.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Override a key, such as kernel.alpha=0.7. Repeatable."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Latex = Annotated[bool, typer.Option("--latex", help="Print formulas in LaTeX.")]
At = Annotated[str | None, typer.Option(metavar="X,X", help="Points, separated by commas.")]
Points = Annotated[
    list[str] | None,
    typer.Option(
        "--at", metavar="X,X", help="Points, separated by commas. On a plate X,Y is one: repeat it."
    ),
]
Out = Annotated[
    Path | None,
    typer.Option("-o", "--output", metavar="FILE", help="Write to a file, not to standard output."),
]
Columns = Annotated[
    str | None,
    typer.Option(metavar="x=COL,w=COL", help="Choose columns, by header or by position from 1."),
]
Times = Annotated[
    str | None,
    typer.Option(
        metavar="T|T,T,T|T:T",
        help="Where files give no times: that of the last level, of each, or of the first and last.",
    ),
]
Axes = Annotated[
    str | None,
    typer.Option(metavar="t,x", help="The coordinates along the axes of the files' arrays."),
]
Positions = Annotated[
    str | None,
    typer.Option(
        metavar="reference|current", help="Whether the files' points have moved with the field."
    ),
]
Order = Annotated[
    float | None,
    typer.Option(metavar="P", help="The order of the fields' own error that the scheme claims."),
]
Norm = Annotated[
    str,
    typer.Option(
        metavar="mean|last", help="In time, judge the mean error over all levels, or the last's."
    ),
]
Strict = Annotated[
    bool, typer.Option("--strict", help="Demand the Ritz bound, as of exact integration.")
]
WeakSupports = Annotated[
    bool, typer.Option("--weak-supports", help="Accept supports that are met only in the limit.")
]
Count = Annotated[int, typer.Option(metavar="K", help="How many modes.")]
Buckling = Annotated[bool, typer.Option("--buckling", help="Critical loads, and not frequencies.")]
Digits = Annotated[int, typer.Option(help="Significant digits, up to 1000.")]
Jobs = Annotated[int, typer.Option(help="Processes to work with.")]
Report = Annotated[Path | None, typer.Option(metavar="F.html", help="Write a self-contained page.")]
Figure = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write the figures as .png, .svg or .pdf.")
]
Table = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write the tables as .csv or .tex.")
]

_EXIT_CODES = {"fail": 1, "inconclusive": 3}


def read(name: str, settings: list[str] | None) -> Any:
    """The case, with its overrides."""
    from fverify.case.schema import validate
    from fverify.case.source import load_source, overridden, parse_setting

    data = overridden(load_source(name), dict(map(parse_setting, settings or ())))
    validate(data)  # a wrong key is refused before SymPy is imported
    return fverify.read_case(data)


def latex_of(result: object) -> str:
    latex = getattr(result, "latex", None)
    if latex is None:
        raise InputError("--latex prints formulas: leave out the points and the mesh")
    return f"{latex}\n"


@dataclass(frozen=True)
class Output:
    """Where a command's result goes."""

    as_json: bool
    files: list[Path]
    progress: Display

    def show(self, result: Any, text: str | None = None) -> None:
        """Save and print the result, or `text` in its place, and exit with its verdict's code."""
        for path in self.files:
            result.save(path)
        self.progress.close()
        if self.as_json:
            print(json.dumps(result.to_dict(), allow_nan=False))
        elif text is not None:
            sys.stdout.write(text)
        else:
            from fverify.report.terminal import print_document

            print_document(result._document())
        raise typer.Exit(_EXIT_CODES.get(getattr(result, "verdict", ""), 0))


def _is_interrupt(error: BaseException | None) -> bool:
    """An interrupt during an import may arrive wrapped in another error."""
    if error is None:
        return False
    return isinstance(error, KeyboardInterrupt) or _is_interrupt(error.__context__)


@contextmanager
def command(
    as_json: bool,
    report: Path | None = None,
    figure: Path | None = None,
    table: Path | None = None,
    inputs: Sequence[str | Path] = (),
    more_tables: tuple[str, ...] = (),
) -> Iterator[Output]:
    """Run a command's body: show progress, and turn errors into a message and exit code 2."""
    from fverify.report.files import FIGURES, PAGES, TABLES, require_writable

    try:
        wanted = [
            (path, kinds)
            for path, kinds in ((report, PAGES), (figure, FIGURES), (table, TABLES + more_tables))
            if path
        ]
        for path, kinds in wanted:
            require_writable(path, kinds)
            require_distinct(path, inputs)
        with Display() as progress:
            yield Output(as_json, [path for path, _ in wanted], progress)
    except (typer.Exit, BrokenPipeError):
        raise
    except (Exception, KeyboardInterrupt) as error:
        if _is_interrupt(error):
            print("Interrupted.", file=sys.stderr)
            raise typer.Exit(130) from None
        if os.environ.get("FVERIFY_DEBUG"):
            raise
        message = str(error)
        if isinstance(error, MemoryError):
            message = "the machine ran out of memory: use fewer elements"
        elif not isinstance(error, InputError):
            message = (
                f"fverify could not handle this input ({type(error).__name__}: {error}): set "
                "FVERIFY_DEBUG=1 for details"
            )
        print(
            "Error:",
            "".join(c if c.isprintable() or c == "\n" else "?" for c in message),
            file=sys.stderr,
        )
        if as_json:
            print(json.dumps({"error": message}))
        raise typer.Exit(2) from None


def require_distinct(output: Path, inputs: Sequence[str | Path]) -> None:
    """Refuse to write over an input."""
    if os.path.exists(output) and any(
        os.path.exists(path) and output.samefile(path) for path in inputs
    ):
        raise InputError(f"{output} is an input of this command: write to another file")
