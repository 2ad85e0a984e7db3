"""Findings that need no limit: what holds of a conforming solution on each mesh by itself."""

from collections.abc import Sequence

from fverify.norms.errors import Errors
from fverify.verdict import thresholds
from fverify.verdict.expectation import Expectation, allowed_energy, best_approximation, rates
from fverify.verdict.findings import Finding


def conformity(meshes: Sequence[Errors]) -> Finding:
    """The energy of a function that jumps is not that of its pieces."""
    name = "conformity"
    torn = [mesh for mesh in meshes if mesh.jump > 1]
    if torn:
        detail = f"On {torn[-1].elements} elements the solution jumps between elements, so it does not conform."
        return Finding(name, "fail", detail)
    return Finding(name, "pass", "The solution does not jump between elements.")


def ritz_bound(meshes: Sequence[Errors], expected: Expectation) -> Finding:
    """An exactly integrated solution has the least energy error of all functions of its elements."""
    over = [mesh for mesh in meshes if mesh.energy > allowed_energy(mesh, expected)]
    if over:
        return _over_the_bound("Ritz bound", over, meshes[-1], expected)
    near = "never exceeds" if expected.margin == 1 else "stays near"
    return Finding(
        "Ritz bound", "pass", f"The energy error {near} the {best_approximation(meshes[-1])}'s."
    )


def _over_the_bound(
    name: str, over: Sequence[Errors], finest: Errors, expected: Expectation
) -> Finding:
    worst = max(over, key=lambda mesh: mesh.energy / allowed_energy(mesh, expected))
    most = "" if expected.margin == 1 else f" than {expected.margin:g} times as much"
    fact = (
        f"On {worst.elements} elements the energy error is {worst.energy:.3g}, and the "
        f"{best_approximation(worst)}'s is {worst.best:.3g}. A correctly integrated Ritz solution never has more{most}."
    )
    is_gross = worst.energy > thresholds.COARSE_QUADRATURE * allowed_energy(worst, expected)
    if over[-1] is finest or is_gross:
        return Finding(name, "fail", fact)
    advice = (
        "The finest mesh obeys this bound, so the cause may be coarse quadrature: integrate more "
        "exactly, or start from a finer mesh."
    )
    return Finding(name, "inconclusive", f"{fact} {advice}")


def every_mesh(meshes: Sequence[Errors], expected: Expectation) -> Finding:
    """A solver that obeys the Ritz bound on fine meshes cannot lose a fault faster than quadrature does.

    Rising degree is faster still, but it keeps its pace.
    """
    name = "every mesh"
    fastest = 2 * expected.count + thresholds.QUADRATURE_ORDER
    excess = rates(meshes, lambda mesh: abs(1 - mesh.factor) + mesh.energy**2)
    nodal = rates(meshes, "nodal")
    obeys = [mesh.energy <= allowed_energy(mesh, expected) for mesh in meshes]
    for k in range(len(meshes) - 2):
        slows = nodal[k] > nodal[k + 1] + thresholds.USUAL_ORDER
        if not obeys[k] and all(obeys[k + 1 :]) and excess[k] > fastest and slows:
            return _over_the_bound(name, [meshes[k]], meshes[-1], expected)
    return Finding(name, "pass", "No mesh is out of line with the finer ones.")


def poincare_bound(meshes: Sequence[Errors]) -> Finding:
    """With the right supports, the strain's error bounds the field's."""
    name = "Poincaré bound"
    for mesh in reversed(meshes):
        for field in mesh.fields.values():
            if not field.l2 <= field.bound + thresholds.NOISE_MARGIN * field.noise:
                detail = (
                    f"On {mesh.elements} elements the displacement error, {field.l2:.3g}, does not "
                    f"follow the strain error, which allows a conforming solution {field.bound:.3g} at most."
                )
                return Finding(name, "fail", detail)
    return Finding(name, "pass", "The displacement error follows the strain error.")


def of_meshes(meshes: Sequence[Errors], expected: Expectation) -> list[Finding]:
    """Those that the results determine, and that the solver is held to."""
    if meshes[-1].is_nodal:
        return [poincare_bound(meshes)] if expected.strict else []
    if not expected.strict:
        return [conformity(meshes), every_mesh(meshes, expected)]
    return [conformity(meshes), ritz_bound(meshes, expected), poincare_bound(meshes)]
