"""A box of three axes."""

from dataclasses import dataclass
from typing import ClassVar

from fverify.domain.base import Domain
from fverify.domain.effort import Effort, Layered


@dataclass(frozen=True)
class Block(Domain):
    sides: ClassVar[tuple[str, ...]] = ("left", "right", "bottom", "top", "back", "front")
    side_word: ClassVar[str] = "a face of constant {}"
    effort: ClassVar[Effort] = Effort(
        elements=(4, 6, 10, 16),
        digits=3,
        layered=Layered(elements=10, per_layer=1, degree=3, refinements=1),
        compared=7,
        refined=9,
        searched=17,
        trial_elements=4,
        resonance_elements=2,
        mode_elements=8,
        copy_nodes=13,
        most_loaded=100,
    )
