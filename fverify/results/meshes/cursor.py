"""A file that mixes lines of text with runs of numbers, as text or as bytes."""

import re

import numpy as np

from fverify.results.table import Array

_LINE = re.compile(rb"\s*([^\n]*)\n?")
_FORTRAN_EXPONENTS = bytes.maketrans(b"dD", b"ee")


def numbers_in(text: bytes) -> Array:
    """The numbers of a text, with blanks between them."""
    return np.array(text.translate(_FORTRAN_EXPONENTS).split(), dtype=float)


class Cursor:
    """A place in such a file. `byte_order` is ``"<"`` or ``">"``, or empty if numbers are text."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.at = 0
        self.byte_order = ""

    def line(self) -> str:
        """The next line that is not blank; empty at the end."""
        match = _LINE.match(self.data, self.at)
        assert match
        self.at = match.end()
        return match[1].decode("utf-8", errors="replace").strip()

    def sees(self, word: bytes) -> bool:
        """Whether the next word is this one."""
        return self.data[self.at : self.at + 200].lstrip().upper().startswith(word)

    def skip_past(self, pattern: bytes) -> None:
        match = re.compile(pattern).search(self.data, self.at)
        self.at = match.end() if match else len(self.data)

    def numbers(self, kind: str, count: int) -> Array:
        """The next numbers, whose `kind` is NumPy's, such as ``"f8"``."""
        if self.byte_order:
            found = np.frombuffer(self.data, self.byte_order + kind, count, self.at)
            self.at += found.nbytes
        else:
            match = re.compile(rb"(?:\s*+\S++){%d}+" % count).match(self.data, self.at)
            if match is None:
                raise EOFError(f"it ends within {count} numbers")
            found = numbers_in(match[0])
            self.at = match.end()
        return found.astype(float if kind.startswith("f") else np.int64)

    def labelled(self, count: int, width: int) -> tuple[Array, Array]:
        """Rows of a 4-byte label and `width` doubles."""
        if not self.byte_order:
            rows = self.numbers("f8", count * (1 + width)).reshape(count, 1 + width)
            return rows[:, 0].astype(np.int64), rows[:, 1:]
        layout = [("label", self.byte_order + "i4"), ("row", self.byte_order + "f8", (width,))]
        records = np.frombuffer(self.data, layout, count, self.at)
        self.at += records.nbytes
        return records["label"].astype(np.int64), records["row"].astype(float)
