"""The commands. Each imports what it needs when it runs, so that --help is quick."""

import gc
import json
import sys
from pathlib import Path
from typing import Annotated

import typer

import fverify
from fverify.cli.output import (
    At,
    CaseName,
    Digits,
    Figure,
    Jobs,
    Json,
    Latex,
    Report,
    Settings,
    Table,
    command,
    read,
    require_distinct,
)
from fverify.errors import InputError, suggestion

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
Out = Annotated[
    Path | None,
    typer.Option("-o", "--output", metavar="FILE", help="Write to a file, not to standard output."),
]


def _version(wanted: bool) -> None:
    if wanted:
        print(f"fverify {fverify.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, help="Print the version.")
    ] = False,
) -> None:
    """Verify fractional-order and nonlocal finite elements against exact solutions.

    Start with `fverify verify clamped`. Exit codes: 0 done or pass, 1 fail, 2 bad input, 3 inconclusive.
    """


@app.command()
def verify(
    case: CaseName,
    settings: Settings = None,
    solver_set: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE", help="Override a key for the solver alone, to seed a fault."
        ),
    ] = None,
    jobs: Jobs = 1,
    report: Report = None,
    figure: Figure = None,
    table: Table = None,
    as_json: Json = False,
) -> None:
    """Solve a manufactured problem on several meshes, and judge the errors."""
    with command(as_json, report, figure, table, [case]) as output:
        from fverify.case.source import parse_setting
        from fverify.jobs.workers import processes

        checked, faults = read(case, settings), dict(map(parse_setting, solver_set or ()))
        with processes(jobs) as executor:
            result = fverify.verify(checked, solver_settings=faults, executor=executor)
        output.show(result)


@app.command()
def check(
    case: CaseName,
    settings: Settings = None,
    report: Report = None,
    figure: Figure = None,
    table: Table = None,
    as_json: Json = False,
) -> None:
    """Test self-adjointness, definiteness, stability and the element's shapes."""
    with command(as_json, report, figure, table, [case]) as output:
        checked = read(case, settings)
        output.show(fverify.check(checked))


@app.command()
def grade(
    case: CaseName,
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="One file a mesh, with columns x, w and slope."),
    ],
    settings: Settings = None,
    jobs: Jobs = 1,
    report: Report = None,
    figure: Figure = None,
    table: Table = None,
    as_json: Json = False,
) -> None:
    """Judge the results of your own solver."""
    with command(as_json, report, figure, table, [case, *files]) as output:
        from fverify.jobs.workers import processes

        checked = read(case, settings)
        with processes(jobs) as executor:
            result = fverify.grade(checked, files, executor=executor)
        output.show(result)


@app.command(context_settings={"ignore_unknown_options": True, "help_option_names": ["--help"]})
def apply(
    operator: Annotated[
        str,
        typer.Argument(
            help=(
                "riesz-caputo, riesz-rl, riesz-rl-paper, average, adjoint, or left- or right- with "
                "caputo, rl or integral."
            )
        ),
    ],
    expr: Annotated[str, typer.Argument(help='An expression in x, such as "x^2 sin(3 x)".')],
    alpha: Annotated[
        str | None, typer.Option(help="The order, 0 < alpha <= 1. A symbol if left out.")
    ] = None,
    horizon: Annotated[
        str | None,
        typer.Option(help="A symbol if left out; one-sided operators then reach the end."),
    ] = None,
    length: Annotated[str, typer.Option(help="The length, or L for a symbol.")] = "1",
    at: At = None,
    digits: Digits = 17,
    latex: Latex = False,
    as_json: Json = False,
) -> None:
    """Apply an operator to an expression, at points or as a formula."""
    with command(as_json) as output:
        result = fverify.apply(operator, expr, at, alpha, horizon, length, digits)
        output.show(result, _latex(result) if latex else None)


def _latex(result: object) -> str:
    if not hasattr(result, "latex"):
        raise InputError("--latex prints formulas: leave out the points and the mesh")
    return f"{result.latex}\n"


@app.command()
def load(
    case: CaseName,
    settings: Settings = None,
    at: At = None,
    digits: Digits = 17,
    nodal: Annotated[
        str | None,
        typer.Option(
            metavar="N|FILE", help="Nodal loads as CSV, for N equal elements or a file's nodes."
        ),
    ] = None,
    symbolic: Annotated[
        bool, typer.Option("--symbolic", help="Keep alpha, l_f and L as symbols in formulas.")
    ] = False,
    latex: Latex = False,
    table: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", "--table", metavar="FILE", help="Write the tables as .csv or .tex."
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Give the exact load at points, on the nodes of a mesh, or as formulas."""
    with command(as_json, table=table, inputs=[case, nodal or ""]) as output:
        from fverify.report.tables import as_csv

        mesh: str | int | None = nodal
        if nodal and len(nodal) < 100 and nodal.lstrip("-").isdecimal():
            mesh = int(nodal)
        result = fverify.load(read(case, settings), at, digits, nodal=mesh, symbolic=symbolic)
        csv = (
            None if nodal is None or as_json else "" if table else as_csv(result._document().grids)
        )
        output.show(result, _latex(result) if latex else csv)


@app.command()
def solve(
    case: CaseName,
    settings: Settings = None,
    at: At = None,
    report: Report = None,
    figure: Figure = None,
    table: Table = None,
    as_json: Json = False,
) -> None:
    """Solve a case with ffem."""
    with command(as_json, report, figure, table, [case]) as output:
        checked = read(case, settings)
        output.show(fverify.solve(checked, at))


@app.command()
def sweep(
    case: CaseName,
    over: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=A,B", help="A key and its values. Repeat it for every combination."
        ),
    ],
    settings: Settings = None,
    at: Annotated[
        str | None,
        typer.Option(
            metavar="X", help="The point to report; by default the largest displacement's."
        ),
    ] = None,
    run: Annotated[str, typer.Option("--command", help="solve or verify.")] = "solve",
    jobs: Jobs = 1,
    report: Report = None,
    figure: Figure = None,
    table: Table = None,
    as_json: Json = False,
) -> None:
    """Solve or verify a case over ranges of its keys."""
    with command(as_json, report, figure, table, [case]) as output:
        from fverify.case.source import parse_range
        from fverify.jobs.workers import processes

        checked, ranges = read(case, settings), dict(map(parse_range, over))
        with processes(jobs) as executor:
            result = fverify.sweep(checked, ranges, at, command=run, executor=executor)
        output.show(result)


@app.command()
def export(
    case: CaseName,
    to: Annotated[
        str, typer.Option(metavar="LANGUAGE", help="c, fortran, matlab, python, latex or csv.")
    ],
    settings: Settings = None,
    output: Out = None,
    as_json: Json = False,
) -> None:
    """Write the exact solution and load as source code."""
    with command(as_json):
        from fverify.report.files import require_writable, write

        if output:
            require_writable(output)
            require_distinct(output, [case])
        source = fverify.export(
            read(case, settings),
            to,
            **({"name": output.stem} if output and to.lower() == "matlab" else {}),
        )
        if output:
            write(output, source)
        sys.stdout.write(
            json.dumps({"language": to, "source": source}) + "\n"
            if as_json
            else ""
            if output
            else source
        )


@app.command()
def gci(
    file: Annotated[Path, typer.Argument(help="A table with the columns h or cells, and value.")],
    dimension: Annotated[int, typer.Option(help="The dimension in which cells are counted.")] = 1,
    figure: Figure = None,
    table: Table = None,
    as_json: Json = False,
) -> None:
    """Estimate order and error from three or more grids, without an exact solution."""
    with command(as_json, None, figure, table, [file]) as output:
        output.show(fverify.gci(file, dimension))


@app.command()
def paper(
    jobs: Jobs = 1,
    report: Report = None,
    figure: Figure = None,
    table: Table = None,
    as_json: Json = False,
) -> None:
    """Recompute the tables and claims of Patnaik, Sidhardh and Semperlotti."""
    with command(as_json, report, figure, table) as output:
        from fverify.jobs.workers import processes

        with processes(jobs) as executor:
            result = fverify.paper(executor=executor)
        output.show(result)


@app.command()
def examples(
    name: Annotated[str | None, typer.Argument(help="Print this case, to start from.")] = None,
    as_json: Json = False,
) -> None:
    """List the bundled cases, or print one."""
    with command(as_json):
        import tomllib

        cases = fverify.examples()
        if name is None:
            titles = {key: tomllib.loads(text)["title"] for key, text in cases.items()}
            print(
                json.dumps({"examples": titles})
                if as_json
                else "\n".join(f"{key:18}{title}" for key, title in titles.items())
            )
        elif name.lower() in cases:
            print(
                json.dumps({"name": name, "toml": cases[name.lower()]})
                if as_json
                else cases[name.lower()].rstrip()
            )
        else:
            raise InputError(f"there is no example {name!r}: {suggestion(name, cases)}")


def main() -> None:
    """The entry point of the fverify command."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    # Importing SymPy makes many objects that live on. Searching them for garbage, then and at
    # exit, would take a quarter of a short command's time.
    gc.set_threshold(200_000)
    try:
        app(prog_name="fverify")
    finally:
        gc.freeze()
