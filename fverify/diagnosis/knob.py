"""One way in which a solver's model may differ from the case's."""

import math
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Protocol

from fverify.expression.doubles import Array


class Knob(NamedTuple):
    """A value to `start` from, and the `model` with another. Text is a choice, and is not tuned.

    Attributes
    ----------
    key
        The key of the case that holds the value. It is empty if there is none.
    words
        What a sentence calls the change, with ``{}`` for the value.
    is_own
        Whether `start` is the case's own value.
    slips
        Known mistakes, each with the values that it gives.
    """

    key: str
    start: Any
    model: Callable[[Any], Any]
    words: str
    is_own: bool = False
    slips: tuple[tuple[str, float], ...] = ()

    @property
    def is_choice(self) -> bool:
        return isinstance(self.start, str)

    def said(self, value: Any) -> str:
        """A number has two digits of its difference from the case's own value."""
        if self.is_choice:
            return self.words.format(value)
        difference = abs(value / self.start - 1) if self.is_own else 1.0
        digits = max(3, 2 + math.ceil(-math.log10(max(difference, 1e-12))))
        return self.words.format(f"{value:#.{digits}g}".rstrip("."))


def keyed(key: str, start: Any, model: Callable[[Any], Any], remark: str = "") -> Knob:
    """For a key of the case. With a `remark`, the value to start from is not the case's."""
    return Knob(key, start, model, f"{key} = {{}}{remark}", not (remark or isinstance(start, str)))


class Trials(Protocol):
    """A rough solver, which shows how the solution under the exact load changes with the model."""

    accuracy: ClassVar[float]
    """The share of a change that it cannot vouch for."""

    def change(self, model: Any) -> Array:
        """At the probes, field after field, each over its size."""

    def finer(self) -> "Trials":
        """The same with more unknowns."""


SAME_SLIP = 0.03
"""A value within this share of a known slip's is that slip, if it is also nearer to it than to the case's."""

FACTOR_SLIPS = (
    ("a kernel that is defined as half or twice ours", 2.0),
    ("a kernel that is defined as half or twice ours", 0.5),
    ("the wrong sign", -1.0),
)


def slip_sentences(slips: tuple[tuple[str, float], ...], value: float, right: float) -> list[str]:
    stories = [
        story
        for story, own in slips
        if abs(value - own) < min(SAME_SLIP * abs(own), abs(own - right) / 4)
    ]
    return [f"That is what {', or '.join(dict.fromkeys(stories))} would give."] * bool(stories)
