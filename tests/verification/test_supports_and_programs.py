"""Forgotten supports, and the user's own program."""

import os
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import fverify

BAR = {
    "model": {"structure": "bar"},
    "kernel": {"alpha": 1, "horizon": 0.1},
    "manufactured": {"field": "x (1 - x) exp(x)"},
    "discretisation": {"degree": 1, "elements": [8, 16, 32]},
}
FOUNDATION = {"model.structure": "custom", "model.fields": ["u"], "model.energy": "u'^2/2 + u^2/2"}
PROGRAM = """
import sys, time
import numpy as np
loads, mode = np.genfromtxt(sys.argv[1], delimiter=",", names=True), sys.argv[2]
x, n = loads["x"], len(loads)
if mode == "crash":
    sys.exit("singular matrix in step 3")
if mode == "hang":
    time.sleep(60)
slope = np.diff(np.eye(n), axis=0)
K = slope.T @ slope / x[1] + np.diag(np.gradient(x) * np.where(np.arange(n) % (n - 1), 1, 0.5))
K *= 1 + {"slight": 1.5e-4, "stiff": 0.02}.get(mode, 0)
free = slice(1, n if mode == "forgets" else n - 1)
u = np.zeros(n)
u[free] = np.linalg.solve(K[free, free], loads["force"][free])
np.savetxt(sys.argv[3] if sys.argv[3:] else sys.stdout, np.column_stack([x, u]), header="x u")
"""


def springs(stiffness, loads=lambda nodes, load: load.nodal(nodes)[0]):
    """A bar on a foundation, with each end on a spring."""

    def solver(nodes, load):
        n, h = len(nodes), nodes[1]
        slope = np.diff(np.eye(n), axis=0)
        ends = np.isin(np.arange(n), [0, n - 1])
        matrix = slope.T @ slope / h + np.diag(h * (1 - ends / 2))
        matrix[[0, -1], [0, -1]] += stiffness(h)
        return np.linalg.solve(matrix, loads(nodes, load))

    return solver


def with_reactions(nodes, load):
    stretching = np.pad(load.moments(nodes, 1, "u'")[:, 0] / nodes[1], 1)
    bedding = np.pad(load.moments(nodes, 1, "u")[:, 0], 1)
    return -np.diff(stretching) + (bedding[1:] + bedding[:-1]) / 2


CASE = fverify.read_case(BAR, FOUNDATION)


@pytest.mark.parametrize(
    ("stiffness", "verdict"),
    [
        (lambda h: 1e12, "pass"),
        (lambda h: 10 / h**2, "pass"),
        (lambda h: [1e12, 0], "fail"),
        (lambda h: 1e3, "fail"),
    ],
    ids=["stiff penalty", "converging penalty", "forgotten", "soft penalty"],
)
def test_supports_under_loads_without_reactions(stiffness, verdict):
    assert fverify.verify(CASE, springs(stiffness)).verdict == verdict


def test_a_load_with_reactions_cannot_vouch_for_a_converging_miss():
    forgets = springs(lambda h: [1e12, 0], with_reactions)
    result = fverify.verify(CASE, forgets)
    assert (result.verdict, "--weak-supports" in result.reason) == ("inconclusive", True)
    assert fverify.verify(CASE, forgets, weak_supports=True).verdict == "pass"
    held = fverify.verify(CASE, springs(lambda h: 1e12, with_reactions))
    assert (held.verdict, "reactions" in held.warnings[0]) == ("pass", True)


def test_only_the_reactions_are_left_out():
    settings = {
        "kernel.alpha": 1,
        "manufactured.field": "x^4",
        "model.supports": ["clamped", "pinned"],
    }
    whole, less = (
        fverify.load(
            fverify.read_case("clamped", settings | {"manufactured.reactions": flag}), nodal=4
        )
        for flag in (True, False)
    )
    assert less.force == pytest.approx([3, 6, 6, 6, 3])  # of the uniform load 24
    assert whole.force - less.force == pytest.approx([0, 0, 0, 0, -24], abs=1e-9)
    assert less.moment[-1] == whole.moment[-1]


def test_a_plates_own_mesh_loses_the_same_reactions():
    case = fverify.read_case(
        "plane-stress",
        {
            "kernel.alpha": 1,
            "discretisation.degree": 1,
            "manufactured.reactions": False,
            "model.length": 1,
            "model.supports": ["clamped", "free", "clamped", "free"],
            "manufactured.field": {"u": "x^2/2", "v": "0"},
        },
    )
    product = fverify.load(case, nodal=2)
    cells = np.array([[0, 3, 4, 1]]) + np.array([[0], [1], [3], [4]])
    loads, _ = fverify.exact_load(case).on_mesh(
        np.column_stack([product.x, product.y]), {"quad": cells}
    )
    assert loads[:, 1] == pytest.approx(product.loads["v"], abs=1e-12)
    assert loads[:, 1].sum() == pytest.approx(0.3 / 0.91 / 2)  # only the free top edge's traction


def test_an_export_says_which_loads_to_leave_out():
    exported = {}
    exec(
        fverify.export(
            fverify.read_case("cantilever", {"kernel.alpha": 1, "manufactured.reactions": False}),
            "python",
        ),
        exported,
    )
    assert (list(exported["loaded_w"]), list(exported["loaded_dw"])) == ([0, 1], [0, 1])


@pytest.fixture
def run(tmp_path):
    (tmp_path / "my solver.py").write_text(PROGRAM)
    (tmp_path / "case.toml").write_text(CASE.to_toml())
    start = shlex.join([sys.executable, str(tmp_path / "my solver.py")])
    return lambda words: ("verify", tmp_path / "case.toml", "--run", f"{start} {{loads}} {words}")


@pytest.mark.parametrize(
    ("words", "code"),
    [("right {result}", 0), ("right", 0), ("right {result}.txt", 0), ("stiff", 1), ("forgets", 1)],
)
def test_a_program(cli, run, words, code):
    assert cli.json(*run(words), code=code)["elements"] == [8, 16, 32]


def test_meshes_are_added_up_to_the_limit(cli, run):
    one = ["--set", "discretisation.elements=8"]
    assert cli.json(*run("right"), *one)["elements"] == [8, 16, 32]
    stopped = cli.json(*run("right"), *one, "--max-elements", 16, code=3)
    assert (stopped["elements"], "--max-elements" in stopped["warnings"][-1]) == ([8, 16], True)


def test_a_program_that_goes_wrong(cli, run):
    cli.refuses(*run("crash"), saying=["8 elements", "exit code 1", "singular matrix in step 3"])
    cli.refuses(*run("hang"), "--timeout", 1, saying=["time limit", "--timeout"])
    cli.refuses(*run("right > out.txt"), saying=["shell"])
    cli.refuses("verify", "clamped", "--run", "no-such-program {n}", saying=["cannot be started"])
    cli.refuses("verify", "clamped", "--run", "echo 'open {n}", saying=["quote"])
    assert not Path("out.txt").exists()


def test_what_needs_a_shell_gets_a_hint(cli, run):
    cli.refuses("verify", "clamped", "--run", "OMP_NUM_THREADS=1 solver {n}", saying=["env"])
    cli.refuses(*run("crash >out.txt"), saying=["No shell", ">out.txt"])


def in_shell(script):
    return f"sh -c {shlex.quote(script)} sh {{loads}} {{result}}"


def test_a_log_is_not_the_result(cli, run, tmp_path):
    solve = shlex.join([sys.executable, str(tmp_path / "my solver.py")]) + ' "$1" right "$2".txt'
    command = ("verify", tmp_path / "case.toml", "--run")
    assert (
        cli.json(*command, in_shell(f'seq 9 | paste - - > "$2".log; {solve}'))["verdict"] == "pass"
    )
    two = in_shell(f'seq 9 | paste - - > "$2".dat; {solve}')
    cli.refuses(*command, two, saying=["--result .dat or --result .txt"])
    assert cli.json(*command, two, "--result", "txt")["verdict"] == "pass"


def has_ended(number):
    """A child that nobody has waited for stays listed as a zombie."""
    for _ in range(100):
        try:
            if Path("/proc", number, "stat").read_text().split()[2] == "Z":
                return True
        except OSError:
            return True
        time.sleep(0.05)
    return False


def test_children_end_with_the_program(cli, run, tmp_path):
    script = f"sleep 60 & echo $! > {shlex.quote(str(tmp_path / 'child'))}"
    cli.refuses("verify", tmp_path / "case.toml", "--run", in_shell(script), saying=["no file"])
    assert has_ended((tmp_path / "child").read_text().strip())


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_clears_everything_away(run, tmp_path, number):
    (tmp_path / "scratch").mkdir()
    command = in_shell("sleep 60 & echo $! > draft; mv draft child; wait")
    process = subprocess.Popen(
        [sys.executable, "-m", "fverify", "verify", "case.toml", "--run", command],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(tmp_path / "scratch")},
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    )
    while not (tmp_path / "child").exists() and process.poll() is None:
        time.sleep(0.05)
    process.send_signal(number)
    assert process.wait(30) == 128 + number
    assert has_ended((tmp_path / "child").read_text().strip())
    assert not list((tmp_path / "scratch").iterdir())
