import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from conftest import reference

import fverify

OVER = {"kernel.alpha": [0.7, 1.2, 0.9], "kernel.horizon": [0.2]}
QUICK = fverify.read_case(
    "uniform-load", {"discretisation.grading": None, "discretisation.elements": 20}
)


def test_automatic_grading_gives_seven_digits(cli):
    found = cli.json("solve", "uniform-load", "--at", 0.5)
    assert found["displacement"] == pytest.approx([1.0377113], abs=1e-7)
    assert found["error"] < 1e-7


def test_the_estimate_covers_the_error_of_a_poor_mesh():
    result = fverify.solve(
        fverify.read_case(
            "uniform-load", {"discretisation.elements": 12, "discretisation.degree": 3}
        ),
        0.5,
    )
    assert 1e-5 < abs(result.displacement[0] - 1.0377113) < result.error
    assert "fewer than 7 digits" in result.warnings[0]


def test_manufactured_load_gives_the_field(cli):
    found = cli.json("solve", "clamped", "--at", "L/2")
    assert found["displacement"] == pytest.approx([1 / 64], rel=1e-6)
    assert found["resultant"] == pytest.approx(
        [float(reference("loads")[-1]["resultant"])], rel=1e-4
    )


def test_two_phase_eringen_from_a_case():
    settings = {
        "load.distributed": 384,
        "discretisation.grading": "auto",
        "discretisation.degree": None,
        "discretisation.elements": None,
    }
    assert fverify.solve(fverify.read_case("eringen", settings), 0.5).displacement[
        0
    ] == pytest.approx(1.12997615, abs=1e-7)


def test_sweep_writes_a_table_and_a_figure(cli, tmp_path):
    table, figure = tmp_path / "table.csv", tmp_path / "figure.png"
    found = cli.json(
        "sweep",
        "uniform-load",
        "--over",
        "kernel.alpha=0.9,0.7",
        "--jobs",
        2,
        "--table",
        table,
        "--figure",
        figure,
    )
    assert [row["displacement"] for row in found["rows"]] == pytest.approx(
        [1.0196296, 1.0563299], abs=2e-7
    )
    assert table.read_text().startswith("kernel.alpha,displacement")
    assert figure.read_bytes().startswith(b"\x89PNG")


def test_one_failed_case_does_not_lose_the_others():
    with ThreadPoolExecutor(2) as threads:
        result = fverify.sweep(QUICK, OVER, executor=threads)
    assert ["problem" in row for row in result.rows] == [False, True, False]
    assert (result.verdict, result.rows) == ("inconclusive", fverify.sweep(QUICK, OVER).rows)


def test_a_dask_cluster_gives_identical_results():
    distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
    case = fverify.read_case("bar", {"discretisation.elements": [10, 20, 40]})
    options = {
        "n_workers": 1,
        "threads_per_worker": 2,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        assert (
            fverify.sweep(QUICK, OVER, executor=client.get_executor()).rows
            == fverify.sweep(QUICK, OVER).rows
        )
        assert fverify.verify(case, executor=client.get_executor()) == fverify.verify(case)


@pytest.mark.skipif(os.name != "posix", reason="it sends a POSIX signal")
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_an_interrupt_stops_cleanly(tmp_path, jobs):
    report = tmp_path / "report.html"
    report.write_text("before")
    command = [sys.executable, "-m", "fverify", "paper", "--jobs", jobs, "--report", report]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        env=os.environ | {"FORCE_COLOR": "1", "TERM": "xterm"},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stderr.read(400)  # the progress bar shows that work has begun
        os.killpg(process.pid, signal.SIGINT)
        errors = process.stderr.read()
    # If the interrupt falls inside exec, as when an import makes a dataclass, `python -m` ends by
    # the signal although it was handled. A shell reports that as 130 too.
    assert process.returncode in (130, -signal.SIGINT)
    assert report.read_text() == "before"
    assert b"Traceback" not in errors
    assert b"nterrupted" in errors


def test_only_sure_digits_are_printed(cli):
    rows = [
        line.split() for line in cli("solve", "uniform-load", "--at", "0,0.5").stdout.splitlines()
    ]
    assert ["0", "0", "0", "?"] in rows
    assert ["0.5", "1.0377113", "0"] in [row[:3] for row in rows]
    found = cli.json("solve", "uniform-load", "--at", "0,0.5")
    assert found["errors"]["resultant"][0] > abs(found["resultant"][0])
    assert found["errors"]["resultant"][1] < 1e-5


def test_each_estimate_covers_its_error_on_a_fixed_mesh():
    """The classical beam under this load has w = x³ (1 − x)³."""
    load = {
        "kernel.alpha": 1,
        "load.distributed": "-72 + 360 x - 360 x^2",
        "discretisation.elements": 7,
    }
    found = fverify.solve(fverify.read_case("clamped", load))
    w = np.polynomial.Polynomial([0, 0, 0, 1, -3, 3, -1])
    for n, name in enumerate(("w", "slope", "resultant")):
        true = abs((found.displacement, found.slope, found.resultant)[n] - w.deriv(n)(found.x))
        assert (true <= found.errors[name] + 1e-15).all()
        assert (found.errors[name] <= true + 1e-6).all()
