"""The kernel of the Riesz-Caputo derivative."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ffem.errors import InputError
from ffem.kernels.base import Kernel
from ffem.quadrature import Array, Function, sample


@dataclass(frozen=True)
class PowerLaw(Kernel):
    """The weight ``(1−α) r**-α``, which makes the average of u' the Riesz-Caputo derivative.

    The order 0 < α ≤ 1 is a number, or a function of the point where the average is taken.

    Examples
    --------
    >>> kernel = ffem.PowerLaw(0.5, horizon=0.3)
    >>> print(f"{kernel.weight(0.25, 0.0):.6f}")  # (1/2) (1/4)^(-1/2)
    1.000000
    """

    alpha: float | Function
    normalise: Literal["sides", "none"] = field(default="sides", kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._order(np.zeros(1))

    def _order(self, x: Array) -> Array:
        alpha = sample(self.alpha, x) if callable(self.alpha) else np.asarray(self.alpha)
        valid = (alpha > 0) & (alpha <= 1)
        if not valid.all():
            raise InputError(f"alpha is {alpha[~valid][0]}: give an order with 0 < alpha <= 1")
        return alpha

    @property
    def is_local(self) -> bool:
        return super().is_local or (self.alpha == 1 and self.normalise == "sides")

    @property
    def depends_on_x(self) -> bool:
        return callable(self.alpha)

    def weight(self, r: Array, x: Array) -> Array:
        alpha = self._order(x)
        return (1 - alpha) * r**-alpha

    def moments(self, reach: Array, count: int, x: Array) -> Array:
        rest = (1 - self._order(x))[..., None]
        shares = np.ones((len(reach), count))
        shares[:, 1:] = rest / (np.arange(1, count) + rest)
        return reach[:, None] ** rest * shares
