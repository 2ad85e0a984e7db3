"""Whether the solver is right on the boundary."""

from dataclasses import replace

from fverify.verdict import thresholds
from fverify.verdict.error_series import boundary_series, order_of_elements
from fverify.verdict.estimator import estimate
from fverify.verdict.findings import Finding, deciding
from fverify.verdict.limit_and_order import judge_series
from fverify.verdict.study import Study

_FORGOTTEN = (
    "A forgotten support looks so when the load holds its reaction. Leave the reactions out, with "
    "manufactured.reactions = false. If the supports are weak by design, say so with --weak-supports."
)


def _wrong_meshes(study: Study) -> list[int]:
    errors = [mesh.boundary for mesh in study.meshes]
    return [k for k, error in enumerate(errors) if error.size > error.noise + thresholds.TOLERANCE]


def _within(study: Study) -> str:
    most = max(mesh.boundary.size for mesh in study.meshes)
    return f", within {most:.0e}" if most else ""


def _of_dirichlet_conditions(study: Study) -> Finding:
    """A load that holds the reactions makes even a forgotten support converge, so that is no proof."""
    name = "supports"
    expected = study.expected
    wrong = _wrong_meshes(study)
    if not wrong:
        return Finding(name, "pass", f"The supports hold their values{_within(study)}.")
    mesh = study.meshes[wrong[-1]]
    fact = (
        f"On {mesh.elements} elements the supports do not hold the field's values: "
        f"{mesh.boundary.where} is missed by {mesh.boundary.size:.2g}."
    )
    if expected.strict and not expected.weak_supports:
        return Finding(name, "fail", fact)
    if expected.weak_supports and study.meshes[-1].boundary.size <= thresholds.LAST_DIGIT:
        return Finding(name, "pass", f"{fact} A stiff penalty gives that much.")
    series = replace(boundary_series(study, name), target=order_of_elements(study))
    limit, order = judge_series(series)
    trend = deciding([order, limit])
    if trend.verdict == "fail" or expected.weak_supports:
        return replace(trend, name=name, detail=f"{fact} {trend.detail}", order=None)
    return Finding(name, "inconclusive", f"{fact} {_FORGOTTEN}")


def _of_unstated_conditions(study: Study) -> Finding:
    """Whatever the conditions are, the error there must tend to zero. One that falls is on its way."""
    name = "boundary"
    if len(study.meshes) - 1 not in _wrong_meshes(study):
        return Finding(name, "pass", "The values on the boundary are the field's.")
    series = boundary_series(study, name)
    limit = judge_series(series)[0]
    if limit.verdict == "pass" or estimate(series).has_stalled:
        return replace(limit, name=name)
    return Finding(name, "pass", f"The boundary error falls to {series.errors[-1]:.2g}.")


def boundary_findings(study: Study) -> list[Finding]:
    """There is none if the runs have no point on the boundary."""
    is_seen = all(mesh.boundary.where for mesh in study.meshes)
    if study.problem.dirichlet:
        is_seen = any(mesh.boundary.where for mesh in study.meshes)
        return [_of_dirichlet_conditions(study)] if is_seen else []
    if study.problem.has_elements:
        return [_of_dirichlet_conditions(study)]
    return [_of_unstated_conditions(study)] if is_seen else []
