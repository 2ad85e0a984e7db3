import csv
import json
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits
from typer.testing import CliRunner

from fverify.cli.main import app

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")

REFERENCE = Path(__file__).parent / "reference"


def reference(name):
    with (REFERENCE / f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="session", autouse=True)
def one_thread_each():
    """Test workers already use every core."""
    import scipy.linalg  # noqa: F401

    with threadpool_limits(1):
        yield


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
