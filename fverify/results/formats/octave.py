"""What Octave's ``save`` writes by default: text, with a few comment lines above each variable."""

import re
from typing import Any

import numpy as np

from fverify.results.table import MOST_ROWS

_NAME = re.compile(r"(?m)^[#%] name: (.*)\n[#%] type: (?:global )?(.*)\n")
_KEY = re.compile(r"(?m)^[#%] (\w+): *(\d+) *$")
_NUMERIC = re.compile(
    r"(?:(?:float|complex|sparse|diagonal|u?int\d+) )*matrix|(?:double_)?range|scalar"
)


def matches(text: str) -> bool:
    return bool(_NAME.search(text[:2000]))


def _numbers(body: str) -> np.ndarray:
    words = re.sub(r"(?m)^[#%].*", "", body).replace("NA", "nan").split()
    if "(" in body:
        return np.array([complex(*map(float, word.strip("()").split(","))) for word in words])
    return np.array(words, dtype=float)


def _value(kind: str, body: str) -> Any:
    sizes = {key: int(size) for key, size in _KEY.findall(body)}
    numbers = _numbers(body)
    if kind == "scalar":
        return numbers[0]
    if kind.endswith("range"):
        first, last, step = numbers[:3]
        count = int(np.floor((last - first) / step * (1 + 1e-14))) + 1
        return first + step * np.arange(min(count, MOST_ROWS + 1))
    if "ndims" in sizes:
        shape = numbers[: sizes["ndims"]].real.astype(int)
        return numbers[len(shape) :].reshape(shape, order="F")
    if "diagonal" in kind:
        return None
    if "sparse" in kind:
        import scipy.sparse

        rows, columns, values = numbers.reshape(-1, 3).T
        places = rows.real.astype(int) - 1, columns.real.astype(int) - 1
        return scipy.sparse.coo_array((values, places), (sizes["rows"], sizes["columns"]))
    return numbers.reshape(sizes["rows"], sizes["columns"])


def variables(text: str) -> dict[str, Any]:
    """The arrays and sparse matrices, those within a struct too."""
    _, *parts = _NAME.split(text)
    found = {}
    for name, kind, body in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        if _NUMERIC.fullmatch(kind.strip()) and not name.startswith("<"):
            found[name.strip()] = _value(kind.strip(), body)
    return {name: value for name, value in found.items() if value is not None}
