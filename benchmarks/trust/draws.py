"""How a family's fields, orders and meshes are drawn from a seed."""

from collections.abc import Sequence
from random import Random

_FEWEST_MESHES = 3


class Listed(Random):
    """Each is one of a family's short list. The estimator was built on these."""

    def number(self, options: Sequence[float]) -> float:
        return self.choice(options)

    def meshes(self, options: Sequence[Sequence[int]]) -> Sequence[int]:
        return self.choice(options)

    def varied(self, field: str, axes: str = "x") -> str:
        return field

    def field(self, options: Sequence[str], axes: str = "x") -> str:
        return self.varied(self.choice(options), axes)


class Fresh(Listed):
    """Each is drawn from the whole range that the list spans."""

    def number(self, options: Sequence[float]) -> float:
        return float(f"{self.uniform(min(options), max(options)):.3g}")

    def meshes(self, options: Sequence[Sequence[int]]) -> Sequence[int]:
        """Three to five counts with uneven ratios, over about the range of a listed study."""
        listed = self.choice(options)
        coarsest = listed[0] * self.uniform(0.85, 1.25)
        ratio = listed[-1] * self.uniform(0.85, 1.15) / coarsest
        steps = self.randint(_FEWEST_MESHES - 1, 4 if ratio > 4 else 3)
        powers = [0, *((k + self.uniform(-0.15, 0.15)) / steps for k in range(1, steps)), 1]
        counts = {round(coarsest * ratio**power) for power in powers}
        return sorted(counts) if len(counts) >= _FEWEST_MESHES else listed

    def varied(self, field: str, axes: str = "x") -> str:
        """Times a smooth positive function, which keeps the field's zeros and powers."""
        waves = [f"cos({self.uniform(0.5, 4):.2f} {a} + {self.uniform(0, 6):.2f})" for a in axes]
        return f"({field}) (1 + {self.uniform(0.1, 0.6):.2f} {' '.join(waves)})"
