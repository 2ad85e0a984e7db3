"""The audit, against an independent recomputation of the paper."""

import pytest
from conftest import reference


def test_paper(cli, tmp_path):
    found = cli.json("paper", "--report", tmp_path / "paper.html")
    rows = [row for row in found["table2"] if row["alpha"] < 1]
    assert len(rows) == 72
    assert sum(abs(row["computed"] - row["printed"]) <= 6e-5 for row in rows) == 68
    for row, expected in zip(found["converged"], reference("beams_converged"), strict=True):
        assert {key: row[key] for key in expected} == pytest.approx(
            {key: float(v) for key, v in expected.items()}, abs=2e-7
        )
    evidence = " ".join(claim["evidence"] for claim in found["claims"])
    for figure in ("1.0403", "-55.55", "-34.22", "8.1%", "1.1%", "201%", "1.5%", "0.3084"):
        assert figure in evidence
    assert [
        claim["claim"][:12] for claim in found["claims"] if claim["status"] == "not reproduced"
    ] == ["Validation 3"]
    errors = found["validations"]["l2"]
    assert errors["1, exact load"][-1] < 1e-6 < 0.05 < errors["1, printed load"][-1]
    assert (tmp_path / "paper.html").read_text().count("<img") == 13
