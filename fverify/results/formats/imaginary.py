"""Complex numbers in text, as NumPy and MATLAB write them."""

import re
from pathlib import Path

import numpy as np

from fverify.errors import InputError
from fverify.results.table import is_round_off

_PART = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_COMPLEX = re.compile(rf"\(?(?<![\w.])([-+]?{_PART})\+?([-+]{_PART})[ij]\b\)?")
_HEAD = 100_000


def as_real(path: Path, text: str) -> str:
    """The text without imaginary parts, if those are round-off."""
    if not _COMPLEX.search(text[:_HEAD]):
        return text
    real, imaginary = np.array(_COMPLEX.findall(text), dtype=float).T
    if not is_round_off(imaginary, real):
        raise InputError(f"{path}: its numbers are complex: save real numbers")
    return _COMPLEX.sub(r"\1", text)
