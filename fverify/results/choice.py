"""Which column is which quantity. Where that is not sure, the user is asked."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fverify.errors import InputError, suggestion
from fverify.results.names import Name, read_names
from fverify.results.table import Table

ColumnChoice = Mapping[str, str | int]
"""The user's own choice: a header, or a position counted from 1, for each quantity."""


_MOST_TIERS = 4


@dataclass(frozen=True)
class Quantity:
    """A column to look for, by the `names` that it goes by, the surest ones first."""

    key: str
    names: Sequence[Sequence[str]]
    kind: Literal["coordinate", "time", "length", "angle", "other"] = "other"
    required: bool = True

    @property
    def is_coordinate(self) -> bool:
        return self.kind in ("coordinate", "time")


class MissingColumn(InputError):
    """A table lacks a quantity."""


def parse_choice(given: ColumnChoice | str | None) -> ColumnChoice:
    """From ``x=COL,w=COL``. A header may itself hold commas."""
    if not isinstance(given, str):
        return given or {}
    pairs = [part.partition("=") for part in re.split(r",(?=\s*[\w']+\s*=)", given)]
    if not all(key.strip() and header.strip() for key, _, header in pairs) or len(
        {key.strip() for key, _, _ in pairs}
    ) < len(pairs):
        raise InputError(
            f"columns: {given[:80]!r} is not understood: write x=COL,w=COL, with each quantity once"
        )
    return {key.strip(): header.strip() for key, _, header in pairs}


def flag(table: Table, found: Mapping[str, int], **more: str) -> str:
    """The option that makes a choice."""
    pairs = {key: table.label(index) for key, index in found.items()} | more
    text = ",".join(f"{key}={label}" for key, label in pairs.items())
    return (
        f"--columns {text}"
        if text.replace("=", "").replace(",", "").isidentifier()
        else f'--columns "{text}"'
    )


def _pointed_at(table: Table, key: str, given: str | int) -> int:
    labels = [table.label(index) for index in range(len(table.cells))]
    text = str(given).strip()
    names = read_names(table.headers)
    plain = read_names([text])[0].forms
    for hits in (
        [int(text) - 1]
        if text.isdecimal() and len(text) < 9 and 0 < int(text) <= len(labels)
        else [],
        [i for i, label in enumerate(labels) if label == text],
        [i for i, label in enumerate(labels) if label.lower() == text.lower()],
        [i for i, name in enumerate(names) if plain and name.forms == plain],
    ):
        if len(hits) == 1:
            return hits[0]
    raise InputError(
        f"columns: {key}={text[:60]} names no single column of {table.path}: give a position from "
        f"1 to {len(labels)}, or {suggestion(text, labels[:30])}"
    )


def quantity_called(wanted: Sequence[Quantity], given: str) -> Quantity:
    """The quantity that the user means, who may call it by any of its names."""
    forms = read_names([given])[0].forms
    matches = [q for q in wanted if q.key == given]
    matches += [
        q for tier in range(_MOST_TIERS) for q in wanted if forms & set(*q.names[tier : tier + 1])
    ]
    if not matches:
        raise InputError(
            f"columns: {given!r} is no quantity: {suggestion(given, (q.key for q in wanted))}"
        )
    return matches[0]


def by_choice(table: Table, wanted: Sequence[Quantity], chosen: ColumnChoice) -> dict[str, int]:
    """The columns that the user chose."""
    found = {
        quantity_called(wanted, given).key: _pointed_at(table, given, header)
        for given, header in chosen.items()
    }
    if len(set(found.values())) < len(chosen):
        raise InputError("columns: a column or a quantity is given twice: give each its own")
    return found


def _rivals(table: Table, indices: list[int]) -> list[int]:
    """Those that differ: copies count once, and the unused components of a vector not at all."""
    columns = {i: table.column(i).values for i in indices} if len(indices) > 1 else {}
    sizes = {i: np.abs(np.nan_to_num(v, nan=1e300)).max() for i, v in columns.items()}
    names = read_names(table.headers)
    return [
        i
        for i in indices
        if not any(np.array_equal(columns[i], columns[j]) for j in columns if j < i)
        and not (
            columns
            and sizes[i] < 1e-9 * max(sizes.values())
            and any("." in f for f in names[i].forms)
        )
    ]


def by_name(table: Table, wanted: Sequence[Quantity], found: dict[str, int]) -> dict[str, int]:
    """`found`, with the columns whose headers name the other quantities."""
    names = read_names(table.headers)
    found = dict(found)
    known = {name for quantity in wanted for tier in quantity.names for name in tier}

    def fits(name: Name, quantity: Quantity, tier: Sequence[str]) -> bool:
        vague = not quantity.is_coordinate and not name.forms & known
        return bool(name.forms & set(tier)) or (vague and name.stem in tier)

    for depth in range(_MOST_TIERS):
        for quantity in (q for q in wanted if q.key not in found and depth < len(q.names)):
            free = (i for i in range(len(names)) if i not in found.values())
            rivals = _rivals(
                table, [i for i in free if fits(names[i], quantity, quantity.names[depth])]
            )
            if len(rivals) > 1:
                one, two = (table.label(i) for i in rivals[:2])
                pick = two if one != two else str(rivals[1] + 1)
                raise InputError(
                    f"{table.path}: two columns could be the solver's {quantity.key}, {one!r} and "
                    f"{two!r}: choose one, as in {flag(table, found, **{quantity.key: pick})}"
                )
            found |= {quantity.key: rivals[0]} if rivals else {}
    return found


def require_all(table: Table, wanted: Sequence[Quantity], found: Mapping[str, int]) -> None:
    """Refuse a table that lacks a quantity."""
    if missing := [q.key for q in wanted if q.required and q.key not in found]:
        headers = ", ".join(repr(table.label(i)[:40]) for i in range(min(len(table.cells), 12)))
        raise MissingColumn(
            f"{table.path}: no column is known as the solver's {' or '.join(missing)}, among "
            f"{headers}: rename one, or give "
            f"{flag(table, found, **dict.fromkeys(missing, 'COL'))}, where COL is a header or a "
            "position"
        )
