"""The [kernel] section as an exact kernel."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from fverify.case.schema import KernelSection
from fverify.domain.base import Domain
from fverify.errors import InputError, naming
from fverify.expression.balls import sign_of, to_float
from fverify.expression.doubles import smooth_function
from fverify.expression.field import Field
from fverify.expression.numbers import order_in_range, positive, shown
from fverify.expression.parser import expression
from fverify.expression.symbols import Expr, r, x
from fverify.theory.catalogue import families
from fverify.theory.equation import Bonds
from fverify.theory.kernel import Kernel


def unused_keys(section: KernelSection) -> list[str]:
    """Keys that are given but mean nothing to this type, as after ``--set kernel.type=...``."""
    family = families()[section.type]
    used = (*family.needs, *family.may_use)
    return [
        key
        for key in ("alpha", "scale", "profile")
        if getattr(section, key) is not None and key not in used
    ]


def _horizons(given: Any, names: dict[str, Expr]) -> tuple[Expr, Expr]:
    if given is None:
        return sp.oo, sp.oo
    if isinstance(given, dict) and set(given) == {"left", "right"}:
        given = [given["left"], given["right"]]
    pair = given if isinstance(given, list) else [given, given]
    if len(pair) != 2:
        raise InputError("kernel.horizon: give one length, or [left, right]")
    left, right = (positive("kernel.horizon", value, names) for value in pair)
    if any(sign_of(value * 10**8 - names["L"]) < 0 for value in (left, right)):
        raise InputError(
            "kernel.horizon: it is below 1e-8 of the length: give a longer one, or alpha = 1"
        )
    return left, right


def _order(section: KernelSection, names: dict[str, Expr]) -> Expr:
    with naming("kernel.alpha"):
        alpha = expression(section.alpha, names | ({"x": x} if section.type == "power-law" else {}))
        extremes = [alpha, alpha]
        if alpha.free_symbols:
            order = Field(alpha, names["L"])
            order.require_derivative(0)
            extremes = [sp.Rational(f"{value:.13g}") for value in order.range]
    order_in_range("kernel.alpha", *extremes)
    if alpha == 1 and (section.type == "tempered" or section.normalise == "none"):
        raise InputError(
            "kernel.alpha: 1 is the limit of the side-normalised power law only: give alpha < 1"
        )
    return alpha


def mixture(
    section: KernelSection, kernel: Kernel, names: dict[str, Expr]
) -> tuple[tuple[float, float], ...]:
    """A radial kernel as shares and scales of Gaussians, by the trapezoid rule in the scale's logarithm."""
    density = families()[section.type].mixture
    if density is None or section.horizon is not None or kernel.normalised:
        raise InputError(
            "kernel.radial: a radial kernel is exponential or gaussian, over the whole plate: "
            "choose such a type, and remove horizon and normalise"
        )
    if (weight := expression(density, {"r": r})) == 1:
        return ((1.0, to_float(names["l"])),)
    scales = 12 * np.exp(-0.19 * np.arange(38))
    shares = 0.19 * scales * smooth_function(weight, r)(scales)
    shares[-1] += 1 - shares.sum()
    return tuple(zip(shares.tolist(), (scales * to_float(names["l"])).tolist(), strict=True))


def build_kernels(
    section: KernelSection, lengths: tuple[Expr, ...]
) -> tuple[tuple[Kernel, ...], dict[str, Expr]]:
    """The kernel of each axis, and the names that they give to other expressions of the case."""
    horizons = [section.horizon] * len(lengths)
    if len(lengths) == 2 and isinstance(section.horizon, list):
        raise InputError("kernel.horizon: on a plate give one length, or { x = ..., y = ... }")
    if isinstance(section.horizon, dict) and set(section.horizon) == set("xy"[: len(lengths)]):
        horizons = [section.horizon[axis] for axis in "xy"[: len(lengths)]]
    sizes = {"L": lengths[0]} | (
        dict(zip(("Lx", "Ly"), lengths, strict=True)) if lengths[1:] else {}
    )
    built = [
        _build(section.model_copy(update={"horizon": horizon}), length, dict(sizes))
        for horizon, length in zip(horizons, lengths, strict=True)
    ]
    if len(lengths) == 2 and built[0][0].order:
        raise InputError("kernel.alpha: on a plate the order cannot vary: give a number")
    return tuple(kernel for kernel, _ in built), built[0][1]


def _classical(section: KernelSection, length: Expr) -> KernelSection:
    """With no kernel named the order is 1, and that order needs no horizon."""
    if section.type != "power-law" or section.horizon is not None:
        return section
    if (section.alpha, section.scale, section.profile) == (None, None, None):
        section = section.model_copy(update={"alpha": 1})
    with naming("kernel.alpha"):
        is_one = section.alpha is not None and expression(section.alpha, {"x": x, "L": length}) == 1
    return section.model_copy(update={"horizon": length}) if is_one else section


def _build(
    section: KernelSection, length: Expr, names: dict[str, Expr]
) -> tuple[Kernel, dict[str, Expr]]:
    family = families()[section.type]
    section = _classical(section, length)
    for key in family.needs:
        if getattr(section, key) is None:
            raise InputError(
                f"kernel.{key}: it is missing: a {section.type} kernel needs "
                f"{' and '.join(family.needs)}"
            )
    horizons = _horizons(section.horizon, names)
    if horizons[0] == horizons[1]:
        names["l_f"] = length if horizons[0] == sp.oo else horizons[0]
    unused, alpha = unused_keys(section), None
    if section.scale is not None and "scale" not in unused:
        names["l"] = positive("kernel.scale", section.scale, names)
    if section.alpha is not None and "alpha" not in unused:
        alpha = _order(section, names)
        names |= {} if alpha.free_symbols else {"alpha": alpha}
    with naming("kernel.local_fraction"):
        share = expression(section.local_fraction, names)
        if sign_of(share) < 0 or sign_of(share - 1) > 0:
            raise InputError(f"{shown(share)} is out of range: give a number from 0 to 1")
    normalised = (section.normalise or family.normalise) == "sides"
    if section.type == "power-law":
        return Kernel(length, horizons, alpha, None, normalised, share), names
    with naming("kernel.profile" if section.type == "custom" else "kernel.scale"):
        profile = expression(family.profile or section.profile, names | {"r": r})
        if profile == 0:
            raise InputError("it is zero: give a weight")
        kernel = Kernel(length, horizons, None, profile, normalised, share)
        kernel.require_integrable()
        if normalised:
            kernel.require_positive_mass()
    return kernel, names


def build_bonds(section: KernelSection, domain: Domain, names: Mapping[str, Expr]) -> Bonds:
    """The horizon, and the profile, which is 1 unless it is given. It may use ``delta``."""
    if not domain.space:
        raise InputError("model.domain: bonds join points of space: add x")
    if others := sorted(section.model_fields_set - {"horizon", "profile", "type"}):
        raise InputError(f"kernel.{others[0]}: bonds have only a horizon and a profile: remove it")
    if "type" in section.model_fields_set and section.type != "custom":
        raise InputError("kernel.type: bonds have no types: remove it, and give a profile in r")
    if section.horizon is None:
        raise InputError("kernel.horizon: bonds need one: add [kernel] with horizon = 0.2")

    horizon = positive("kernel.horizon", section.horizon, names)
    known = {"delta": horizon, "d": sp.Integer(domain.dimension), **names, "r": r}
    with naming("kernel.profile"):
        profile = expression(1 if section.profile is None else section.profile, known)
        if profile == 0:
            raise InputError("it is zero: give a weight")
    return Bonds(horizon, profile)
