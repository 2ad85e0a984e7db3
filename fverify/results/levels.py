"""The time of each row, from a file's stamps or from the user."""

from dataclasses import replace

import numpy as np

from fverify.domain.span import Span
from fverify.errors import InputError
from fverify.results.layout import Times
from fverify.results.points import ON_BOUNDARY
from fverify.results.table import Array, Column, Stamps, column_of
from fverify.results.tidy import OVERSHOOT
from fverify.results.ways import Way

_TRIED_TIMES = 40
"""A level that is guessed to be at the end is tried at so many earlier times too."""
_FEWEST_ON_A_DIAGONAL = 3


def _at(way: Way, times: Array | float) -> Way:
    column = column_of(times) if np.ndim(times) else Column.exact(np.full(len(way.rows), times))
    return replace(way, places={**way.places, "t": column})


def _repeats(way: Way) -> Stamps | None:
    """Points that come again and again in one order are those of one level after the other."""
    points = np.column_stack(list(way.at.values()))
    period = next(iter(np.flatnonzero((points[1:] == points[0]).all(axis=1)) + 1), 0)
    if period < 2 or len(points) % period or (points[period:] != points[:-period]).any():
        return None
    return Stamps(np.arange(len(points)) // period, "count")


def _is_diagonal(way: Way) -> bool:
    """Whether t lists the levels, beside one level's points that are as many."""
    steps = [np.diff(along) for along in way.at.values()]
    is_rising = len(way.rows) >= _FEWEST_ON_A_DIAGONAL and (steps[-1] > 0).all()
    return len(steps) > 1 and bool(is_rising and ((steps[0] >= 0).all() or (steps[0] <= 0).all()))


def _last(way: Way, stamps: Stamps | None) -> Way:
    return way[np.flatnonzero(stamps.values == stamps.values.max())] if stamps else way


def _by_user(way: Way, stamps: Stamps | None, times: Times) -> Way:
    if len(times.values) == 1:
        return _at(_last(way, stamps), times.values[0])
    levels, rank = np.unique(stamps.values if stamps else 0.0, return_inverse=True)
    if times.are_ends and len(levels) > 1 and np.isfinite(levels).all():
        return _at(way, np.interp(levels, levels[[0, -1]], times.values)[rank])
    if len(levels) != len(times.values):
        raise InputError(
            f"times: {len(times.values)} are given, and {way.table.path} holds {len(levels)} "
            "levels: give one for each, or the last one's alone"
        )
    return _at(way, np.array(times.values)[rank])


def _guessed(last: Way, span: Span) -> list[Way]:
    """The last level at the end of the domain, with its rivals."""
    *earlier, end = np.linspace(*span.ends, _TRIED_TIMES + 1).tolist()
    note = f"The file gives no times, so its last level was taken to be at t = {end:g}. For another, give --times."
    rivals = [_at(last, time).doubted("rival", f"--times {time:.10g}") for time in earlier]
    return [_at(last, end).noting(note).doubted("guess", f"--times {end:.10g}"), *rivals]


def _by_stamps(way: Way, stamps: Stamps, span: Span) -> list[Way]:
    """Programs that know no time write 0, or count their levels, where a format asks for it."""
    start, end = span.ends
    last = float(stamps.values.max())
    slack = OVERSHOOT * (end - start)
    is_whole = bool((stamps.values == stamps.values.round()).all())
    is_single = (
        np.ptp(stamps.values[np.isfinite(stamps.values)]) == 0 if np.isfinite(last) else True
    )
    is_outside = not start + ON_BOUNDARY * (end - start) < last <= end + slack
    if stamps.kind == "remark" and is_single and is_outside and last != start:
        return [_last(way, stamps)]
    if stamps.kind == "count" or (is_outside and (is_whole or last <= start)):
        return _guessed(_last(way, stamps), span)
    known = np.flatnonzero(np.isfinite(stamps.values))
    stated = _at(way[known], stamps.values[known])
    if is_single:
        stated = stated.noting(f"The file's values are at t = {last:g}.")
    if last >= end - slack or (stamps.kind == "time" and not is_whole):
        return [stated]
    rival = _at(_last(way, stamps), end).doubted("rival", f"--times {end:.10g}")
    return [replace(stated, flag=f"{way.flag} --times {last:.10g}".strip()), rival]


def require_whole_last_level(way: Way) -> None:
    """A run that was stopped while it wrote leaves a part of a level."""
    counts = np.unique(way.at["t"], return_counts=True)[1] if "t" in way.places else np.zeros(0)
    if len(counts) > 2 and np.ptp(counts[:-1]) == 0 and counts[-1] < counts[0]:
        raise InputError(
            f"{way.table.path}: its last level has {counts[-1]} points, and the others have "
            f"{counts[0]}: the file seems cut short, so let the run finish"
        )


def in_time(way: Way, span: Span | None, times: Times | None) -> list[Way]:
    """The ways to place the rows in time. A steady model takes the last level."""
    stamps = way.table.stamps
    if span is None:
        return [_last(way, stamps)]
    if "t" in way.places and _is_diagonal(way):
        stamps = Stamps(np.full(len(way.rows), way.at["t"][-1]), "remark")
        way = way.noting("t is as long as x, and was read as the list of time levels.")
    elif "t" in way.places:
        if times:
            raise InputError(f"times: {way.table.path} has a column of times: leave the option out")
        return [way]
    stamps = stamps or _repeats(way)
    if times:
        return [_by_user(way, stamps, times)]
    return _by_stamps(way, stamps, span) if stamps else [way]
