import csv
import gc
import json
import os
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits
from typer.testing import CliRunner

import fverify
from fverify.cli.main import app

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=15)
settings.load_profile("seeded")

# Without cached bytecode, each of the many commands that the tests start compiles the package anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

REFERENCE = Path(__file__).parent / "reference"


def reference(name):
    with (REFERENCE / f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="session", autouse=True)
def one_thread_each():
    """Test workers already use every core."""
    import scipy.linalg  # noqa: F401

    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session", autouse=True)
def rare_garbage_collection():
    """As in the command itself: searching SymPy's many objects for garbage is slow."""
    gc.freeze()
    gc.set_threshold(200_000)


class Command:
    def __call__(self, *arguments):
        return CliRunner().invoke(app, [str(a) for a in arguments], catch_exceptions=False)

    def json(self, *arguments, code=0):
        result = self(*arguments, "--json")
        assert result.exit_code == code, result.output
        return json.loads(result.stdout)

    def refuses(self, *arguments, saying):
        result = self(*arguments)
        assert result.exit_code == 2, result.output
        assert "Traceback" not in result.output
        assert "could not handle" not in result.output
        for word in saying:
            assert word in result.stderr


@pytest.fixture
def cli():
    return Command()


def supports(row, sides=2):
    """Those of a reference row."""
    return {
        "clamped": ["clamped"] * sides,
        "simply_supported": ["pinned"] * sides,
        "cantilever": ["clamped"] + ["free"] * (sides - 1),
    }[row["supports"]]


def loaded(row, load=1, sides=2, kernel=None, **model):
    """The case of a reference row, and the point at which it is read."""
    own = {key: row[key] for key in ("alpha", "horizon", "scale", "local_fraction") if key in row}
    own |= {"type": "exponential"} if "scale" in row else {}
    case = {
        "model": {"supports": supports(row, sides), **model},
        "kernel": own | (kernel or {}),
        "load": {"distributed": load},
        "discretisation": {"grading": "auto"},
    }
    return fverify.read_case(case), [1 if row["supports"] == "cantilever" else 0.5, 0.5][
        : sides // 2
    ]


def label(row):
    return " ".join(list(row.values())[:4])
