"""The sentences that give the reason for a verdict."""

import math

from fverify.verdict import thresholds
from fverify.verdict.expectation import best_approximation, order_in_energy
from fverify.verdict.findings import Finding, deciding
from fverify.verdict.judgement import Judgement
from fverify.verdict.study import Study

_NO_RATE = (
    "The errors reach round-off or the last digit, so no rate was tested. For a sharper test "
    "choose a field that the scheme cannot represent, or coarser meshes."
)


def _of_energy(energy: Finding, study: Study) -> str:
    expected = study.expected
    finest = study.meshes[-1]
    nearest = best_approximation(finest)
    if not expected.strict:
        if not finest.best > thresholds.HELD_EXACTLY or math.isnan(finest.best):
            return energy.detail
        return (
            f"{energy.detail[:-1]}, and is {finest.energy / finest.best:.3g} times the {nearest}'s."
        )
    ideal = order_in_energy(study.meshes, expected)
    if expected.energy_rate is None:
        against = (
            f"no rate is known for this case, so the {nearest}'s {ideal:.2f} is the expected one"
        )
    elif ideal < expected.energy_rate - thresholds.ORDER_SLACK:
        against = f"expected {expected.energy_rate:.2f} in the limit, and the {nearest} has {ideal:.2f} here"
    else:
        against = f"expected {expected.energy_rate:.2f}"
    near = "never exceeds" if expected.margin == 1 else "stays near"
    return (
        f"The energy error falls at rate {energy.order:.2f} ({against}) and {near} the {nearest}'s."
    )


def reason_for(judgement: Judgement) -> str:
    """The finding that decides, or of a pass the rates that were seen."""
    study = judgement.study
    if judgement.verdict != "pass":
        return deciding(judgement.findings).detail
    orders = {finding.name: finding for finding in judgement.findings if finding.order is not None}
    if judgement.lattice.decides:
        return " ".join(own.detail for own in (*judgement.lattice.findings, *orders.values()))
    if not orders:
        return _NO_RATE
    energy = orders.pop("energy: order", None) if study.problem.has_elements else None
    sentences = [_of_energy(energy, study)] if energy else []
    if orders:
        sentences.append(min(orders.values(), key=lambda finding: finding.order or 0.0).detail)
    sentences.append("Every error tends to zero.")
    if not study.has_expected_order and study.expected.claim is None:
        sentences.append("No order was claimed, so none was demanded.")
    return " ".join(sentences)
