"""Arrays in nested groups, as HDF5 and JSON hold them. Groups that are numbered are time levels."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from fverify.results.sought import Sought
from fverify.results.table import Array

_NUMBER = re.compile(r"\d+(?:\.\d+)?(?:[eE]-\d+)?")
_STATED_TIME = re.compile(
    rf"(?i)\b(?:t|time)(?: ?= ?({_NUMBER.pattern})|_?(\d+\.\d+))|(?<![^/])(\d+\.\d+)(?![^/])"
)
_LEVEL = re.compile(rf"(?i)(?:t|time|step|level)?[\s_=]*{_NUMBER.pattern}")


class Leaf(NamedTuple):
    """An array, the groups that lead to it with its own name last, and its time if one is attached."""

    path: tuple[str, ...]
    values: Array
    time: float | None = None

    @property
    def name(self) -> str:
        return next((part for part in self.path[::-1] if not _LEVEL.fullmatch(part)), "solution")

    @property
    def pattern(self) -> str:
        """What all levels of one quantity have in common."""
        return _NUMBER.sub("", "/".join(self.path).removesuffix(self.name)) + self.name

    def moment(self) -> float | None:
        stated = _STATED_TIME.search("/".join(self.path))
        return (
            self.time
            if self.time is not None or not stated
            else float(stated[stated.lastindex or 0])
        )

    def rank(self) -> tuple[float, ...]:
        return (self.moment() or 0.0, *map(float, _NUMBER.findall("/".join(self.path))))


def flattened(leaves: Iterable[Leaf]) -> dict[str, Array]:
    """By name, or by path where names repeat. Levels are stacked, and their times are ``t``."""
    series: dict[str, list[Leaf]] = {}
    for leaf in leaves:
        series.setdefault(leaf.pattern, []).append(leaf)
    names = [levels[0].name for levels in series.values()]
    found = {}
    times: list[float | None] = []
    for pattern, levels in series.items():
        levels.sort(key=Leaf.rank)
        last = levels[-1]
        levels = [leaf for leaf in levels if leaf.values.shape == last.values.shape]
        is_fixed = last.values.ndim and all(np.array_equal(a.values, last.values) for a in levels)
        values = last.values if is_fixed else np.stack([leaf.values for leaf in levels])
        found[last.name if names.count(last.name) == 1 else pattern] = values
        if last.moment() is not None and len(levels) > len(times):
            times = [leaf.moment() for leaf in levels]
    has_times = {"t", "time", "times"} & {name.lower() for name in found}
    return found if has_times or not times else found | {"t": np.array(times, dtype=float)}


def _leaves(item: Any, path: tuple[str, ...]) -> Iterator[Leaf]:
    if isinstance(item, list) and item and isinstance(item[0], dict):
        item = {str(index): own for index, own in enumerate(item)}
    if isinstance(item, dict):
        for name, own in item.items():
            yield from _leaves(own, (*path, name))
    elif not isinstance(item, str | bool | None):
        try:
            yield Leaf(path, np.array(item, dtype=float))
        except (TypeError, ValueError):
            return


def of_json(text: str, sought: Sought) -> dict[str, Array] | None:
    """The arrays of a JSON document with several coordinates. Any other text is for `lists`."""
    if len(sought.coordinates) < 2 or not re.match(r"\s*(?:\[\s*)?\{", text):
        return None
    try:
        leaves = list(_leaves(json.loads(text), ()))
    except (ValueError, RecursionError):
        return None
    return flattened(leaves) if any(leaf.values.ndim for leaf in leaves) else None
