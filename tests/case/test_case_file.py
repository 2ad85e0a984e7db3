import pickle
import tomllib

import pytest

import fverify

TEXT = fverify.examples()["cantilever"]


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("kernel.alpha=0", ["kernel.alpha", "0 < alpha <= 1"]),
        ("kernel.alpha=1.2", ["kernel.alpha", "1.2"]),
        ("kernel.alpha=0.5 + x", ["kernel.alpha", "1.5"]),
        ("kernel.alpha=nan", ["kernel.alpha", "finite"]),
        ("kernel.horizon=-0.1", ["kernel.horizon", "above 0"]),
        ("kernel.horizn=0.1", ["kernel.horizn", "'horizon'"]),
        ("model.alpha=0.1", ["misplaced", "[kernel]"]),
        ("kernel.type=exponentail", ["'exponential'"]),
        ("kernel.type=gaussian", ["kernel.scale", "missing"]),
        ("model.supports=free,free", ["model.supports", "rigidly"]),
        ("model.stiffness=x - 0.5", ["model.stiffness", "positive"]),
        ("model.E=3", ["width"]),
        ("manufactured.field=y^2", ["manufactured.field", "unknown symbol 'y'"]),
        ("manufactured.field=x^1.5", ["infinite energy"]),
        ("manufactured.field=1/(x - 0.37)", ["pole", "0.37"]),
        ("manufactured.field=1/(x - cos(x))", ["pole", "0.739"]),
        ("manufactured.field=tan(2 x)", ["pole"]),
        ("manufactured.field=Abs(x - 0.3)", ["slope jumps"]),
        ("manufactured.field=log(x - 2)", ["not real"]),
        ("manufactured.field=9^9^9^9", ["exponent"]),
        ("discretisation.elements=1000000000000", ["discretisation.elements", "10000000"]),
        ("discretisation.elements=[20, 10]", ["rise"]),
        ("discretisation.degree=2", ["degree", "3 or more"]),
        ("load.point=[{at = 2, force = 1}]", ["load.point.at", "outside"]),
        ("format=2", ["upgrade"]),
        ("alpha", ["section.key=value"]),
    ],
)
def test_bad_input(cli, setting, words):
    cli.refuses("verify", "clamped", "--set", setting, saying=words)


def test_more_bad_input(cli):
    cli.refuses("verify", "clampd", saying=["'clamped'"])
    cli.refuses("verify", "uniform-load", saying=["[manufactured]"])
    cli.refuses("load", "clamped", "--at", 1.5, saying=["outside"])
    cli.refuses("load", "clamped", "--at", 0.5, "--digits", 1001, saying=["1000"])
    cli.refuses("apply", "riesz-caputo", "x", "--at", 0.5, saying=["--alpha"])
    cli.refuses(
        "check",
        "custom-kernel",
        "--set",
        "kernel.profile=r^-1.2",
        saying=["kernel.profile", "not integrable"],
    )
    too_many = ["--set", "discretisation.elements=900000", "--set", "discretisation.grading=1.5"]
    cli.refuses("solve", "clamped", *too_many, saying=["GB", "at most"])


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.replace("-2", "−2").replace('"beam"', "“beam”").replace('"free"', "‘free’").encode(),
        TEXT.replace("[kernel]", "[KERNEL]")
        .replace("alpha", "Alpha")
        .replace("power-law", "Power Law")
        .encode(),
        TEXT.replace("Cantilever", "Träger").encode("cp1252"),
    ],
    ids=["bom", "utf-16 crlf", "utf-16 bare", "typography", "case", "code page"],
)
def test_files_as_editors_save_them(tmp_path, data):
    (tmp_path / "case.toml").write_bytes(data)
    assert (
        fverify.load(tmp_path / "case.toml", 0.5).to_dict()
        == fverify.load("cantilever", 0.5).to_dict()
    )


def test_broken_toml_names_the_line(cli, tmp_path):
    (tmp_path / "case.toml").write_text(TEXT.replace("0.8", "0,8"))
    cli.refuses("solve", tmp_path / "case.toml", saying=["case.toml", "line 11"])


@pytest.mark.parametrize("name", fverify.examples())
def test_cases_write_back_what_they_read(cli, name):
    case = pickle.loads(pickle.dumps(fverify.read_case(name)))
    assert tomllib.loads(case.to_toml()) == tomllib.loads(cli("examples", name).stdout)
    assert name in cli("examples").stdout
