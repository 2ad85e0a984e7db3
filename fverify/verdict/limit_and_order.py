"""The two findings on a series."""

from dataclasses import replace

from fverify.verdict import advice, thresholds
from fverify.verdict.estimator import Estimate, Limit, Order, errors_may_cancel, estimate
from fverify.verdict.findings import Finding
from fverify.verdict.series import ExpectedOrder, Series


def judge_series(series: Series) -> list[Finding]:
    """Its limit and its order."""
    found = estimate(series)
    return [_limit_finding(series, found), _order_finding(series, found)]


def _limit_finding(series: Series, found: Estimate) -> Finding:
    name = f"{series.name}: limit"
    limit = found.limit
    if limit is None:
        return _without_limit(name, series, found)
    caveat = series.limit_caveat
    if fault := _fault(series, found, limit):
        if caveat and not (found.grows and caveat.is_bounded):
            return advice.open_finding(name, fault, "", caveat)
        return _pause(name, series, limit) or Finding(name, "fail", fault)
    if why := _why_open(series, found, limit):
        has_paused = not caveat and (found.has_stalled or limit.size > limit.uncertainty)
        pause = _pause(name, series, limit) if has_paused else None
        return pause or advice.open_finding(name, *why, caveat)
    bound = limit.size + limit.uncertainty
    return Finding(name, "pass", f"{series.subject} tends to zero, within {bound:.1e}.")


def _pause(name: str, series: Series, limit: Limit) -> Finding | None:
    if not errors_may_cancel(series, 0.0, thresholds.CANCELLING_ORDER, limit.size):
        return None
    return advice.cancelling(name, f"{series.subject} pauses near {series.errors[-1]:.2g}.", series)


def _tends(series: Series, limit: Limit) -> str:
    return f"{series.subject} tends to {limit.size:.3g} ± {limit.uncertainty:.1g}"


def _fault(series: Series, found: Estimate, limit: Limit) -> str:
    """What says that the limit is not zero, if anything does."""
    last = series.errors[-1]
    if limit.is_clear and limit.size > limit.uncertainty + thresholds.TOLERANCE:
        return f"{_tends(series, limit)}, and not to zero."
    if found.grows:
        return (
            f"{series.subject} grows with refinement, from {series.errors.min():.2g} to {last:.2g}."
        )
    is_far_off = series.errors[-thresholds.FEWEST_MESHES :].min() > series.far_off
    if series.is_uneven and found.has_stalled and is_far_off:
        return f"{series.subject} stays near {last:.2g}, and no right solver has over {series.far_off:.2g} there."
    return ""


def _why_open(series: Series, found: Estimate, limit: Limit) -> tuple[str, str] | None:
    """The rule that keeps a limit that is not broken from holding, and the run to add."""
    uncertainty = limit.uncertainty + limit.spread
    times = f"{thresholds.CLEAR_OF_ZERO:g} times its uncertainty"
    if limit.spread:
        times += f" and the {limit.spread:.1g} that a right solver may seem to keep on these runs"
    if found.has_stalled:
        why = (
            f"{series.subject} stays near {series.errors[-1]:.2g}. A pass needs it to fall. A fail "
            f"needs its limit, {limit.size:.2g} ± {limit.uncertainty:.1g}, to be {times}."
        )
        return why, advice.finer_run(series)
    if limit.size > limit.uncertainty + thresholds.TOLERANCE:
        why = f"{_tends(series, limit)}. A pass needs that within its uncertainty, and a fail beyond {times}."
        shrink = thresholds.CLEAR_OF_ZERO * uncertainty / limit.size
        return why, advice.finer_run(series, advice.ratio_to_shrink(shrink, limit.order))
    if series.is_of_a_field and limit.uncertainty > thresholds.LARGEST_UNCERTAINTY:
        why = (
            f"{_tends(series, limit)}, and a pass needs an uncertainty below "
            f"{thresholds.LARGEST_UNCERTAINTY:g} of the field."
        )
        shrink = limit.uncertainty / thresholds.LARGEST_UNCERTAINTY
        return why, advice.finer_run(series, advice.ratio_to_shrink(shrink, limit.order))
    return None


def _without_limit(name: str, series: Series, found: Estimate) -> Finding:
    last = float(series.errors[-1])
    if last <= thresholds.TOLERANCE or not found.readable[-1]:
        return Finding(
            name, "pass", f"{series.subject} is within {max(last, found.noise[-1]):.1e}."
        )
    if last > series.far_off and not series.is_uneven:
        detail = f"{series.subject} is {last:.3g}, and no right solver has over {series.far_off:.2g} there."
        return Finding(name, "fail", detail)
    return advice.too_few_meshes(name, series)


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
    if found.order is None:
        return _without_order(name, series, found)
    order = found.order._replace(trend=_trend(series, found, found.order))
    return replace(_against_target(name, series, order), order=order.last)


def _against_target(name: str, series: Series, order: Order) -> Finding:
    target = series.target
    fact = f"{series.subject} {'falls' if order.last > 0 else 'changes'} at rate {order.last:.2f}"
    if target is None:
        return Finding(name, "pass", f"{fact}.")
    fact += f" ({target.source} {target.order:.2f})"
    if _reaches(order, target):
        return Finding(name, "pass", f"{fact}.")

    hint = _hint(order, target)
    is_allowed = series.errors[-1] <= thresholds.CLEAR_OF_ZERO * series.allowance
    if _stays_below(order, target) and not series.order_caveat and not is_allowed:
        if errors_may_cancel(series, order.last, max(target.least, thresholds.CANCELLING_ORDER)):
            return advice.cancelling(name, f"{fact}.", series)
        return Finding(name, "fail", f"{fact}, and does not recover.{hint}")
    trend = "may yet recover" if order.trend > order.last else "is still falling"
    if abs(order.trend - order.last) < thresholds.SCATTER:
        trend = "is steady"
    why = (
        f"{fact}, and that rate {trend}. A pass needs it to reach "
        f"{target.order - thresholds.ORDER_SLACK:.2f}, and a fail to stay below "
        f"{target.least - thresholds.ORDER_GAP:.2f}"
        f"{' with a larger error than a right solver may keep' * bool(is_allowed)}."
    )
    finding = advice.open_finding(name, why, advice.finer_run(series), series.order_caveat)
    return replace(finding, detail=finding.detail + hint)


def _hint(order: Order, target: ExpectedOrder) -> str:
    is_steady = abs(order.trend - order.last) < thresholds.ORDER_SLACK
    if target.may_be_claimed and is_steady and order.last > thresholds.SLOWEST_ORDER:
        return " If the scheme is of that lower order by design, say so with --order."
    return ""


def _without_order(name: str, series: Series, found: Estimate) -> Finding:
    if found.readable[-1]:
        return advice.too_few_meshes(name, series)
    hidden = ~found.readable
    level = float(max(series.errors[hidden].min(), found.noise[hidden].min()))
    if level <= thresholds.LAST_DIGIT:
        detail = f"{series.subject} reaches its noise, {level:.1g}, so no rate was tested."
        return Finding(name, "pass", detail)
    if series.errors[-1] > thresholds.CLEAR * series.noise[-1]:
        detail = (
            f"{series.subject} wanders with the solver's round-off, at {level:.1g}, and a pass with "
            f"no rate needs {thresholds.LAST_DIGIT:g}. {advice.coarser_run(series)}"
        )
        return Finding(name, "inconclusive", detail)
    return advice.too_few_digits(name, series)
