"""What was found of each series, and the verdict that all findings give together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from fverify.verdict import thresholds
from fverify.verdict.estimator import Estimate, Order, estimate
from fverify.verdict.patterns import Match, matches
from fverify.verdict.series import ExpectedOrder, Series, size

Verdict = Literal["pass", "fail", "inconclusive"]

_DOUBLE_DIGITS = 17
FINER = "Add a finer mesh."


@dataclass(frozen=True)
class Finding:
    """One thing that holds (``pass``), is broken (``fail``), or is open (``inconclusive``).

    `order` is the observed one, where that was read. An open finding `wants_finer` if a further
    mesh could settle it, and `wants_digits` if the results need that many.
    """

    name: str
    verdict: Verdict
    detail: str
    order: float | None = None
    wants_finer: bool = False
    wants_digits: int = 0

    def to_dict(self) -> dict[str, str]:
        return {"name": self.name, "verdict": self.verdict, "detail": self.detail}


def verdict_of(findings: Sequence[Finding]) -> Verdict:
    """A pass needs every finding to hold, and one that is broken is a fail."""
    return deciding(findings).verdict


def deciding(findings: Sequence[Finding]) -> Finding:
    """The first finding that is broken, or else the first that is open, or else the first."""
    ranks = ("fail", "inconclusive", "pass")
    return min(findings, key=lambda finding: (ranks.index(finding.verdict), -finding.wants_digits))


def judge_series(series: Series) -> list[Finding]:
    """Its limit and its order."""
    found = estimate(series)
    limit = _limit_finding(series, found)
    order = _order_finding(series, found)
    known = sorted(matches(series))
    if zero := [match for match in known if match.share <= thresholds.PATTERN_ZERO]:
        best = max(zero, key=lambda match: match.spare)
        is_claimed = bool(series.target.source)  # no pattern excuses a claim
        return [
            _excused(limit, series, best),
            order if is_claimed else _excused(order, series, best),
        ]

    lasting = [match for match in known if match.spare > 1]
    if limit.verdict == "pass" and lasting and lasting[0].share > thresholds.PATTERN_LASTING:
        detail = (
            f"{series.subject} changes like that of {lasting[0].name}, and would then tend to "
            f"{lasting[0].limit:.2g}. {FINER}"
        )
        limit = Finding(limit.name, "inconclusive", detail, None, True)
    return [limit, order]


def _excused(finding: Finding, series: Series, match: Match) -> Finding:
    """A match on three runs, or with no step to spare, may be chance, and only averts a fail."""
    if finding.verdict == "pass":
        return finding
    follows = f"{series.subject} is uneven, and follows that of {match.name}"
    if match.spare and len(series.errors) > thresholds.FEWEST_MESHES:
        return Finding(finding.name, "pass", f"{follows}, which tends to zero.", finding.order)
    detail = f"{follows}, but that may be chance. {FINER}"
    return Finding(finding.name, "inconclusive", detail, finding.order, True)


def _limit_finding(series: Series, found: Estimate) -> Finding:
    name = f"{series.name}: limit"
    limit = found.limit
    if limit is None:
        return _without_limit(name, series, found)
    tends = f"{series.subject} tends to {limit.size:.3g} ± {limit.uncertainty:.1g}"
    if limit.size <= limit.uncertainty + thresholds.TOLERANCE and not found.has_stalled:
        bound = limit.size + limit.uncertainty
        return Finding(name, "pass", f"{series.subject} tends to zero, within {bound:.1e}.")
    if found.has_stalled and not limit.is_clear:
        detail = (
            f"{series.subject} stays near {size(series.deviation[-1]):.2g} at the nodes. {FINER}"
        )
        return Finding(name, "inconclusive", detail, None, True)
    if limit.is_clear and series.limit_proves:
        return Finding(name, "fail", f"{tends}, and not to zero.")
    return Finding(name, "inconclusive", f"{tends}, which may not be zero. {FINER}", None, True)


def _without_limit(name: str, series: Series, found: Estimate) -> Finding:
    last = float(series.errors[-1])
    if last <= thresholds.TOLERANCE or not found.readable[-1]:
        return Finding(
            name, "pass", f"{series.subject} is within {max(last, found.noise[-1]):.1e}."
        )
    if last > series.far_off:
        detail = f"{series.subject} is {last:.3g}, and no right solver has over {series.far_off:.2g} there."
        return Finding(name, "fail", detail)
    return _too_few_meshes(name, series)


def _too_few_meshes(name: str, series: Series) -> Finding:
    detail = (
        f"{series.subject} is {series.errors[-1]:.2g}, and these meshes cannot show where it tends. "
        "Use three or more, each about twice as fine as the last."
    )
    return Finding(name, "inconclusive", detail, None, True)


def _trend(series: Series, found: Estimate, order: Order) -> float:
    """A rise is no excuse for an error that is far off, and a fall is no threat to one below the tolerance."""
    error = series.errors[found.readable][-1]
    if error > series.far_off:
        return min(order.trend, order.lowest)
    if error <= thresholds.TOLERANCE:
        return max(order.trend, order.last)
    return order.trend


def _reaches(order: Order, target: ExpectedOrder) -> bool:
    """Whether the order is what is expected, or is closing on it."""
    enough = target.order - thresholds.ORDER_SLACK
    if order.trend < enough:
        return False
    return order.lowest >= enough or order.last >= min(
        enough, thresholds.CLOSING_SHARE * target.order
    )


def _stays_below(order: Order, target: ExpectedOrder) -> bool:
    return max(order.highest, order.trend) < target.least - thresholds.ORDER_GAP


def _order_finding(series: Series, found: Estimate) -> Finding:
    name = f"{series.name}: order"
    order = found.order
    if order is None:
        return _without_order(name, series, found)
    order = order._replace(trend=_trend(series, found, order))
    fact = f"{series.subject} falls at rate {order.last:.2f}"
    if series.target.source:
        fact += f" ({series.target.source} {series.target.order:.2f})"

    if _reaches(order, series.target):
        return Finding(name, "pass", f"{fact}.", order.last)
    has_stalled = series.errors[-1] <= thresholds.CLEAR_OF_ZERO * series.allowance
    if _stays_below(order, series.target) and series.order_proves and not has_stalled:
        return Finding(
            name, "fail", f"{fact}, and does not recover.{_hint(series, order)}", order.last
        )
    trend = "may yet recover" if order.trend > order.last else "is still falling"
    if abs(order.trend - order.last) < thresholds.SCATTER:
        trend = "is steady"
    detail = f"{fact}, and that rate {trend}. {FINER}{_hint(series, order)}"
    return Finding(name, "inconclusive", detail, order.last, True)


def _hint(series: Series, order: Order) -> str:
    is_steady = abs(order.trend - order.last) < thresholds.ORDER_SLACK
    if series.target.source == "expected" and is_steady and order.last > thresholds.SLOWEST_ORDER:
        return " If the scheme is of that lower order by design, say so with --order."
    return ""


def _without_order(name: str, series: Series, found: Estimate) -> Finding:
    if found.readable[-1]:
        return _too_few_meshes(name, series)
    hidden = ~found.readable
    level = float(max(series.errors[hidden].min(), found.noise[hidden].min()))
    if level <= thresholds.LAST_DIGIT:
        detail = f"{series.subject} reaches its noise, {level:.1g}, so no rate was tested."
        return Finding(name, "pass", detail)
    if series.errors[-1] > thresholds.CLEAR * series.noise[-1]:
        detail = f"{series.subject} wanders with the solver's round-off, at {level:.1g}. Add coarser meshes."
        return Finding(name, "inconclusive", detail)
    return _too_few_digits(name, series)


def _too_few_digits(name: str, series: Series) -> Finding:
    """Enough digits bring the noise down to where agreement within it passes."""
    if series.digits >= _DOUBLE_DIGITS - 2:
        detail = f"{series.subject} is hidden by round-off of {series.noise[-1]:.1g}. Use coarser meshes."
        return Finding(name, "inconclusive", detail)
    excess = thresholds.CLEAR * series.noise.max() / thresholds.LAST_DIGIT
    needed = min(series.digits + max(math.ceil(math.log10(excess)), 1), _DOUBLE_DIGITS)
    detail = (
        f"{series.subject} is hidden by rounding: the results have {series.digits} significant "
        f"digits. Write at least {needed} digits; {_DOUBLE_DIGITS} lose nothing."
    )
    return Finding(name, "inconclusive", detail, wants_digits=needed)
