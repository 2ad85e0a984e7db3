import re
from pathlib import Path

import pytest

from derivations.__main__ import NAMES, page


def prose(text):
    """Without the formulas, whose layout depends on SymPy's version."""
    return re.sub(r"(?s)```math.*?```", "", text)


@pytest.mark.parametrize("name", NAMES)
def test_proof_holds_and_its_page_is_current(name):
    stored = Path(__file__).parents[2] / "docs" / "derivations" / f"{name}.md"
    assert prose(page(name)) == prose(stored.read_text(encoding="utf-8"))
