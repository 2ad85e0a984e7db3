"""Terms of the model that the manufactured fields leave nearly idle."""

from collections.abc import Iterator
from contextlib import suppress

import sympy as sp

from fverify.case.case import Case, parts_of
from fverify.errors import InputError
from fverify.expression.balls import LOCK
from fverify.expression.symbols import as_typed
from fverify.theory.language import with_subscripts
from fverify.theory.problem import Problem
from fverify.theory.term_sizes import Term, TermSizes

_IDLE = 1e-3
"""A fault of ten per cent in a term of this share changes the solution by less than usual meshes show."""
_MOST_NAMED = 3


def _named(term: Term, problem: Problem) -> str:
    shown = with_subscripts(term.stress, problem.domain)
    numbers = {n: sp.Float(n, 3) for n in shown.atoms(sp.Rational) if not n.is_Integer}
    text = as_typed(shown.xreplace(numbers))[:60]
    if not problem.is_strong:
        return f"{text} in the stress of {term.test.name}"
    return f"{text} in the equation of {term.test.field}" if problem.fields[1:] else text


def _idle(sizes: TermSizes) -> Iterator[Term]:
    """A whole stress is idle too if its terms cancel, as a beam's shear force does for θ = w′."""
    found = {term: sizes.of(term) for term in sizes.terms}
    references = sizes.references(found)
    for q, stress in sizes.problem.residual.terms:
        own = {term: size.whole.item() for term, size in found.items() if term.test == q}
        least = _IDLE * references[q.field].item()
        yield from (term for term, size in own.items() if size <= least)
        is_sum = len(own) > 1 and not sizes.problem.is_strong
        if is_sum and sizes.of(Term(q, stress)).whole.item() <= least < max(own.values()):
            yield Term(q, stress)


def idle_terms(case: Case) -> list[str]:
    """A warning, if there are any."""
    parts = parts_of(case)
    idle: list[Term] = []
    with LOCK, suppress(InputError):
        idle = list(_idle(TermSizes(parts.problem, parts.fields))) if parts.fields else []
    if not idle:
        return []
    names = list(dict.fromkeys(_named(term, parts.problem) for term in idle))
    more = f", and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
    advice = (
        "Change the constants."
        if parts.chosen
        else 'Change the field or the constants, or try field = "auto".'
    )
    return [
        f"The field leaves {'this term' if len(names) == 1 else 'these terms'} nearly idle, so a fault "
        f"there would pass: {'; '.join(names[:_MOST_NAMED])}{more}. {advice}"
    ]
