"""The [kernel] section as exact kernels, or as bonds."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from fverify.case.schema import CaseFile, KernelSection
from fverify.case.theory import operators_called
from fverify.domain.base import Domain
from fverify.domain.span import Span
from fverify.errors import InputError, naming
from fverify.expression.balls import sign_of, to_float
from fverify.expression.doubles import smooth_function
from fverify.expression.field import Field
from fverify.expression.numbers import order_in_range, positive, shown
from fverify.expression.parser import expression
from fverify.expression.symbols import Expr, r, x
from fverify.theory.catalogue import Theory, families
from fverify.theory.kernel import Bonds, Kernel, Mixture

_KERNELS_OWN = ("E", "e", "L", "l", "l_f", "alpha")
_AVERAGES = {"A", "D", "riesz_rl", "Ax", "Ay", "Az", "Dx", "Dy", "Dz"}


class Nonlocality(NamedTuple):
    """What the [kernel] section gives: the averages' `kernels` or the `bonds`, and the `names` of their numbers."""

    names: Mapping[str, Expr]
    kernels: tuple[Kernel, ...] = ()
    mixture: Mixture = ()
    bonds: Bonds | None = None


def _unused_keys(section: KernelSection) -> list[str]:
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


def _order(section: KernelSection, span: Span, names: dict[str, Expr]) -> Expr:
    """As a function of the distance from the lower end."""
    with naming("kernel.alpha"):
        alpha = expression(
            section.alpha,
            names | ({span.name: x + span.low} if section.type == "power-law" else {}),
        )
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


def _mixture(section: KernelSection, kernel: Kernel, names: dict[str, Expr]) -> Mixture:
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


def _orders(section: KernelSection, axes: Sequence[str]) -> list[Any]:
    """The order along each axis, which may vary with that coordinate alone."""
    given = section.alpha
    example = ", ".join(f'{axis} = "0.7 + 0.1 {axis}"' for axis in axes)
    if isinstance(given, dict) and set(given) == set(axes):
        return [given[axis] for axis in axes]
    if isinstance(given, dict) or (axes[1:] and re.search(r"(?<![A-Za-z_])[xyz]\b", str(given))):
        raise InputError(
            f"kernel.alpha: an order that varies is given for each axis, as in alpha = {{ {example} }}"
        )
    return [given] * len(axes)


def _along_axes(
    section: KernelSection, domain: Domain, numbers: Mapping[str, Expr]
) -> tuple[tuple[Kernel, ...], dict[str, Expr]]:
    """The kernel of each axis, and the names that they give to other expressions of the case."""
    axes = domain.names[: domain.dimension]
    horizons = [section.horizon] * len(axes)
    if axes[1:] and isinstance(section.horizon, list):
        raise InputError(
            "kernel.horizon: with several axes give one length, or { x = ..., y = ... }"
        )
    if isinstance(section.horizon, dict) and set(section.horizon) == set(axes):
        horizons = [section.horizon[axis] for axis in axes]
    # A modulus E must not hide Euler's number in a profile.
    constants = {name: value for name, value in numbers.items() if name not in _KERNELS_OWN}
    built = [
        _build(section.model_copy(update=own), span, constants | _sizes(domain))
        for own, span in zip(
            (
                {"horizon": h, "alpha": a}
                for h, a in zip(horizons, _orders(section, axes), strict=True)
            ),
            domain.space,
            strict=True,
        )
    ]
    names = {name: value for name, value in built[0][1].items() if name not in constants}
    if any(own.get("alpha") != names.get("alpha") for _, own in built):
        names.pop("alpha", None)
    return tuple(kernel for kernel, _ in built), names


def _sizes(domain: Domain) -> dict[str, Expr]:
    sizes = {"L": domain.lengths[0]} if domain.space else {}
    if domain.dimension > 1:
        sizes |= {f"L{span.name}": span.length for span in domain.space}
    return sizes


def _classical(section: KernelSection, length: Expr, names: Mapping[str, Expr]) -> KernelSection:
    """With no kernel named the order is 1, and that order needs no horizon."""
    if section.type != "power-law" or section.horizon is not None:
        return section
    if (section.alpha, section.scale, section.profile) == (None, None, None):
        section = section.model_copy(update={"alpha": 1})
    with naming("kernel.alpha"):
        is_one = (
            section.alpha is not None
            and expression(section.alpha, {**names, **dict.fromkeys("xyz", x)}) == 1
        )
    return section.model_copy(update={"horizon": length}) if is_one else section


def _build(
    section: KernelSection, span: Span, names: dict[str, Expr]
) -> tuple[Kernel, dict[str, Expr]]:
    length = span.length
    family = families()[section.type]
    section = _classical(section, length, names)
    for key in family.needs:
        if getattr(section, key) is None:
            raise InputError(
                f"kernel.{key}: it is missing: a {section.type} kernel needs "
                f"{' and '.join(family.needs)}"
            )
    horizons = _horizons(section.horizon, names)
    if horizons[0] == horizons[1]:
        names["l_f"] = length if horizons[0] == sp.oo else horizons[0]
    unused = _unused_keys(section)
    alpha = None
    if section.scale is not None and "scale" not in unused:
        names["l"] = positive("kernel.scale", section.scale, names)
    if section.alpha is not None and "alpha" not in unused:
        alpha = _order(section, span, names)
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


def _bonds(section: KernelSection, domain: Domain, names: Mapping[str, Expr]) -> Bonds:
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


def _averages(keys: CaseFile, domain: Domain, numbers: Mapping[str, Expr]) -> Nonlocality:
    kernels, names = _along_axes(keys.kernel, domain, numbers)
    if not keys.kernel.radial:
        return Nonlocality(names, kernels)
    if domain.dimension != 2 or keys.model.formulation != "eringen":
        raise InputError(
            'kernel.radial: it is for plates in Eringen\'s formulation: set model.formulation = "eringen"'
        )
    return Nonlocality(names, kernels, _mixture(keys.kernel, kernels[0], names))


def build_nonlocality(
    keys: CaseFile,
    theory: Theory,
    domain: Domain,
    numbers: Mapping[str, Expr],
    users_names: Collection[str],
    warnings: list[str],
) -> Nonlocality:
    """A structure always has kernels, which are classical unless the section is for them."""
    section = keys.kernel
    called = operators_called(theory) - set(users_names)
    has_averages = bool(called & _AVERAGES) or (bool(domain.sides) and not theory.equation)
    if has_averages and (domain.places != (x,) if theory.equation else not domain.sides):
        raise InputError(
            "model.domain: the averages A and D are for a line along x, and Ax to Dz for an "
            "energy or a weak form on a box: give such a domain"
        )
    if has_averages and theory.equation and not section.model_fields_set:
        raise InputError("kernel: A, D and riesz_rl need one: add [kernel], with alpha and horizon")
    if called & {"bonds", "moment"}:
        bonds = _bonds(section, domain, numbers)
        names = {"k": bonds.profile, "delta": bonds.horizon, "d": sp.Integer(domain.dimension)}
        kernels = _along_axes(KernelSection(), domain, {})[0] if has_averages else ()
        if called & _AVERAGES:
            warnings.append("[kernel] is that of the bonds, so A and D are classical.")
        return Nonlocality(_sizes(domain) | names, kernels, bonds=bonds)
    if not has_averages:
        if section.model_fields_set:
            warnings.append("[kernel] is not used: the model has no bonds, A, D or riesz_rl.")
        return Nonlocality(_sizes(domain))
    warnings += [
        f"kernel.{key} is not used by a {section.type} kernel." for key in _unused_keys(section)
    ]
    return _averages(keys, domain, numbers)
