"""What a program can see of a release: names, arguments, flags, and the results of some commands.

``python tests/release/surface.py``, run in a checkout of a release, prints the record that
`test_release.py` holds later versions to.
"""

import inspect
import json
from pathlib import Path

import numpy as np
import typer.main
from typer.testing import CliRunner

import ffem
import fverify
from fverify.cli.main import app

FEW = "--set discretisation.elements=8,16,32"
STEEL = "--set model.stiffness= --set model.E=2e11 --set model.width=0.03 --set model.height=L/100"
POISSON = "--set model.equation=-u_xx --set manufactured.field=exp(x)*sin(pi*x)"
DIFFERENCES = " ".join(f"RESULTS/../results_differences/n{n}.csv" for n in (8, 16, 32, 64))
AFEM = " ".join(f"RESULTS/../results_afem/n{n}.csv" for n in (3, 6, 12))
COMMANDS = [
    f"verify clamped {FEW}",
    f"verify asymmetric {FEW} --solver-set kernel.alpha=0.72",
    f"verify bar {FEW} --set discretisation.degree=2 --set model.stiffness=1+x",
    f"verify eringen {FEW}",
    f"verify custom-element {FEW}",
    f"verify custom-kernel {FEW}",
    f"verify cantilever {FEW} --set discretisation.grading=2 --set model.formulation=eringen",
    "grade clamped RESULTS/n20.csv RESULTS/n40.csv RESULTS/n80.csv",
    "check bar",
    "solve uniform-load --at 0.25,0.5",
    f"solve simply-supported {FEW} {STEEL} --at 0.3",
    f"solve bar {FEW} --set load.point=[{{at=0.3,force=2}}] --at 0.31,0.7",
    f"solve clamped {FEW} --set discretisation.integration=published --at 0.4",
    f"sweep uniform-load {FEW} --set discretisation.grading= --over kernel.alpha=0.7,0.9 --at 0.4",
    f"sweep bar {FEW} --over kernel.alpha=0.7 --command verify",
    "load clamped --at 0.05,0.1,0.2 --digits 20",
    "load eringen --at 0.3",
    "load bar --at 0.3 --set model.stiffness=1+x",
    "load cantilever --nodal 4",
    "load bar --nodal 3 --set discretisation.degree=2",
    "load bar --set manufactured.field=x^3",
    "load simply-supported",
    "apply riesz-rl sin(3x) --alpha 0.35 --horizon 0.7 --at 0.25 --digits 25",
    "apply left-caputo x^2 --alpha 0.5",
    "apply right-rl exp(x) --alpha 0.3 --at 0.4",
    "examples clamped",
    "verify timoshenko --set discretisation.elements=4,8,16",
    "verify kirchhoff --set discretisation.elements=2,4,8",
    f"grade radial {AFEM}",
    f"grade two-sided {POISSON} --set model.domain={{x=[0,1]}} {DIFFERENCES} --order 2",
    f"grade bar --set kernel= --set manufactured.field=exp(x)*sin(pi*x) {DIFFERENCES}",
    "load subdiffusion --at 0.3,0.4 --digits 25",
    "load subdiffusion --nodal 2",
    "load fractional-wave",
    "load state-based --at 0.3,0.4,0.5",
    "load mindlin --at 0.3,0.4",
    "load plane-stress --nodal 2",
    "load von-karman --at 0.3",
    "theory timoshenko",
    "theory kirchhoff",
    "theory subdiffusion",
    "theory bond-based --spacing delta/3",
    "check nonlocal-diffusion",
    "modes vibration --set discretisation.elements=4 --set discretisation.grading=uniform",
]
EXPORTS = ["cantilever", "timoshenko", "plane-stress", "subdiffusion"]


def run(command):
    results = Path(__file__).parents[1] / "reference" / "results_correct"
    words = [word.replace("RESULTS", str(results)) for word in command.split()]
    done = CliRunner().invoke(app, [*words, "--json"], catch_exceptions=False)
    return {"exit": done.exit_code, "json": json.loads(done.stdout)}


def arguments(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [[p.name, p.kind.name, p.default is not p.empty] for p in parameters]


def members(thing):
    return sorted(name for name in dir(thing) if not name.startswith("_"))


def objects():
    case = fverify.read_case("bar", {"discretisation.elements": [4, 8, 16]})
    solved, load = fverify.solve(case), fverify.load(case, 0.5)
    return {
        "verification": fverify.verify(case),
        "solved": solved,
        "solution": solved.solution,
        "reaction": solved.solution.reactions[0],
        "beam": ffem.Beam(ffem.PowerLaw(0.8)),
        "load": load,
        "values": load.flux,
        "nodal": fverify.load(case, nodal=2),
        "formulas": fverify.load(case),
        "gci": fverify.gci({"h": [1, 2, 4], "value": [2, 5, 17]}),
        "exact load": fverify.exact_load(case),
        "source term": fverify.exact_load("subdiffusion"),
        "point values": fverify.load("subdiffusion", nodal=2),
        "derivation": fverify.theory(case),
        "equation": fverify.theory("subdiffusion"),
        "finding": fverify.verify(case).findings[0],
    }


def names():
    public = {
        f"{package.__name__}.{name}": getattr(package, name)
        for package in (ffem, fverify)
        for name in package.__all__
    }
    methods = {
        f"{name}.{member}": getattr(thing, member)
        for name, thing in public.items()
        if inspect.isclass(thing) and not issubclass(thing, Exception)
        for member in members(thing)
    }
    return {name: arguments(thing) for name, thing in (public | methods).items()}


def exported(name):
    """The arrays of an example's Python export, and its functions at a point."""
    module = {}
    exec(fverify.export(name, "python"), module)
    found = {}
    for key, thing in module.items():
        if key.startswith("_") or inspect.ismodule(thing):
            continue
        if callable(thing):
            thing = thing(
                **dict(zip(inspect.signature(thing).parameters, (0.37, 0.41), strict=False))
            )
        found[key] = np.ravel(thing).astype(float).tolist()
    return found


def flags():
    return {
        name: sorted(flag for p in command.params for flag in p.opts if flag.startswith("-"))
        for name, command in typer.main.get_command(app).commands.items()
    }


if __name__ == "__main__":
    record = {
        "names": names(),
        "members": {name: members(thing) for name, thing in objects().items()},
        "flags": flags(),
        "examples": fverify.examples(),
        "exports": {name: exported(name) for name in EXPORTS},
        "commands": {command: run(command) for command in COMMANDS},
    }
    parts = [
        f'"{part}": {{\n' + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in rows.items())
        for part, rows in record.items()
    ]
    print("{" + "\n},\n".join(parts) + "\n}}")
