"""What an export of an equation holds."""

import numpy as np

from fverify.case.case import Case
from fverify.case.equation import EquationParts
from fverify.exact.integrals.accuracy import measured_accuracy
from fverify.exact.integrals.solution import solution_of
from fverify.export.content import Content
from fverify.report.formulas import paragraph
from fverify.version import VERSION
from fverify.views import equations
from fverify.views.equation_loads import equation_formulas


def equation_content(case: Case, problem: EquationParts, name: str) -> Content:
    solution = solution_of(problem)
    domain = problem.domain
    fields = problem.equation.fields
    functions = {}
    for field in fields:
        functions[f"field_{field}"] = solution.field(field)
        functions |= {
            f"field_{field}_{along}": solution.field(field, along) for along in domain.symbols
        }
    functions |= {f"load_{field}": solution.loads[field] for field in fields}

    paragraphs = [
        f"A manufactured solution and its exact load, written by fverify {VERSION}.",
        f"Each function takes {', '.join(domain.names)}, in this order. load_NAME is the value of "
        "that field's equation. field_NAME is the field, for initial and boundary values, and "
        f"field_NAME_{domain.names[0]} and its like are its first derivatives. The arrays domain_"
        f"{domain.names[0]} and its like hold each coordinate's ends. Where there is no value, as "
        "outside the domain, the result is NaN.",
        *(f"{label}: {text}" for label, text in equations.remarks(problem)),
        measured_accuracy(solution),
    ]
    return Content(
        name,
        equations.summary(problem),
        domain,
        {},
        functions,
        {f"domain_{span.name}": np.array(span.ends) for span in domain.spans},
        paragraphs,
        case.to_toml(),
        lambda: [paragraph(text) for _, text in equations.formulas(problem)],
        lambda: equation_formulas(case, problem)._equations(),
    )
