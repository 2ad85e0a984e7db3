"""`paper`: the recomputed tables, figures and claims, beside the printed ones."""

from collections import Counter
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from fverify.paper import printed, runs
from fverify.paper.claims import Claim, claims, eringen_limit
from fverify.paper.findings import ERINGEN_MESHES, P_DEGREES, PARAMETERS, Findings, compute
from fverify.report.document import Curve, Document, Grid, Plot
from fverify.report.result import Result

_ALPHA, _HORIZON = PARAMETERS[0]
_VARIED = (
    (f"l_f/L = {_HORIZON}", [(f"α = {alpha:g}", alpha, _HORIZON) for alpha in printed.ALPHAS]),
    (
        f"α = {_ALPHA}",
        [
            ("classical", 1.0, _HORIZON),
            *((f"l_f/L = {h}", _ALPHA, h) for h in printed.HORIZONS[::-1]),
        ],
    ),
)


@dataclass(frozen=True, repr=False)
class Audit(Result):
    """The paper's `claims`, each with a status and its evidence. `to_dict` holds every table."""

    claims: tuple[Claim, ...]
    _found: Findings

    @property
    def table2(self) -> list[dict[str, Any]]:
        """Each entry of Table 2: printed, computed by the published scheme, and converged."""
        return self._found.table2()

    def _table1(self) -> list[dict[str, Any]]:
        names = [
            f"{'uniform' if grading == 'uniform' else 'graded'} {n}"
            for n, grading in ERINGEN_MESHES
        ]
        return [
            {"h/l": ratio, "printed": value}
            | {
                name: self._found(runs.eringen_tip, ratio, *mesh)
                for name, mesh in zip(names, ERINGEN_MESHES, strict=True)
            }
            | {"limit": eringen_limit(ratio)}
            for ratio, value in printed.TABLE_1.items()
        ]

    def _validations(self) -> dict[str, Any]:
        return {
            "1, printed load": self._found(runs.with_printed_load, 1, _ALPHA, _HORIZON, 1).l2,
            "1, exact load": list(self._found(runs.with_exact_load, 1, _ALPHA, _HORIZON)[1]),
            "2, printed load": self._found(runs.with_printed_load, 2, _ALPHA, _HORIZON, 1).l2,
            "2, sign reversed": self._found(runs.with_printed_load, 2, _ALPHA, _HORIZON, -1).l2,
            "2, exact load": list(self._found(runs.with_exact_load, 2, _ALPHA, _HORIZON)[1]),
        }

    def _converged(self) -> list[dict[str, Any]]:
        rows = []
        for horizon, alpha in product(printed.HORIZONS, printed.ALPHAS[1:]):
            beams = {
                beam.replace(" ", "_"): self._found(runs.converged, beam, alpha, horizon)
                for beam in runs.BEAMS
            }
            values = {beam: result.value for beam, result in beams.items()}
            rows.append(
                {
                    "horizon": horizon,
                    "alpha": alpha,
                    **values,
                    "error": max(result.error for result in beams.values()),
                }
            )
        return rows

    def to_dict(self) -> dict[str, Any]:
        return {
            "table2": self.table2,
            "table1": self._table1(),
            "validations": {"elements": list(runs.MESHES), "l2": self._validations()},
            "converged": self._converged(),
            "claims": [vars(claim).copy() for claim in self.claims],
        }

    def _table2_grid(self) -> Grid:
        entries = {(r["horizon"], r["alpha"], r["per_horizon"], r["nodes"]): r for r in self.table2}
        rows = [
            (
                h,
                alpha,
                n,
                *(
                    entries[h, alpha, n, nodes][key]
                    for nodes in (2, 3)
                    for key in ("printed", "computed")
                ),
                r["converged"],
                r["converged_error"],
            )
            for (h, alpha, n, nodes), r in sorted(
                entries.items(), key=lambda e: (-e[0][0], -e[0][1], e[0][2])
            )
            if nodes == 2 and alpha < 1
        ]
        names = [
            "l_f/L",
            "alpha",
            "N",
            "2 nodes",
            "computed",
            "3 nodes",
            "computed",
            "converged",
            "error",
        ]
        return Grid(
            "Table 2: printed, by the published scheme, and converged",
            names,
            rows,
            ["g", "g", "d", *[".4f", ".5f"] * 2, ".7f", ".0e"],
        )

    def _convergence_plots(self) -> list[Plot]:
        limit = self._found(runs.converged, "clamped", _ALPHA, _HORIZON).value
        meshes = (20, 50, 100, 200)

        def errors(points: Any, how: str) -> list[float]:
            return [
                abs(self._found(runs.on_mesh, _ALPHA, _HORIZON, n, degree, how) - limit)
                for n, degree in points
            ]

        by_h = [
            Curve(
                f"{how}, {(degree + 1) // 2} nodes",
                meshes,
                errors(product(meshes, [degree]), how),
                style,
                colour,
            )
            for (colour, how), (degree, style) in product(
                enumerate(("exact", "published")), ((3, "o-"), (5, "s--"))
            )
        ]
        by_p = [
            Curve("exact, 20 elements", P_DEGREES, errors(product([20], P_DEGREES), "exact"), "o-")
        ]
        validations = [
            Curve(name, runs.MESHES, values, "o-") for name, values in self._validations().items()
        ]
        return [
            Plot("Validations 1 and 2", "elements", "relative L² error", validations, "xy"),
            Plot(
                "h-convergence of the clamped beam",
                "elements",
                "error of the deflection",
                by_h,
                "xy",
            ),
            Plot(
                "p-convergence of the clamped beam", "degree", "error of the deflection", by_p, "xy"
            ),
        ]

    def _plots(self) -> list[Plot]:
        table1 = self._table1()
        ratios = [row["h/l"] for row in table1]
        curves = [
            Curve(name, ratios, [row[name] for row in table1], "o-")
            for name in ("printed", "uniform 25", "uniform 400", "graded 100")
        ]
        plots = [
            *self._convergence_plots(),
            Plot("Table 1: the Eringen cantilever", "h/l", "w EI / (q L⁴)", curves),
        ]
        for beam, (fixed, lines) in product(runs.BEAMS, _VARIED):
            # The classical shape would hide the effect, which is a few per cent at most.
            classical = self._found(runs.converged, beam, 1.0, _HORIZON).shape
            excess = [
                Curve(label, runs.ALONG, self._found(runs.converged, beam, *p).shape - classical)
                for label, *p in lines
            ]
            plots.append(
                Plot(
                    f"{beam.capitalize()}, {fixed}",
                    "x/L",
                    "normalised deflection − classical",
                    excess,
                )
            )
        heights = np.array([-0.5, 0.5])
        for fixed, lines in _VARIED:
            # The stress is −z R / I with I = h³/12 for unit width, and the load here is 384.
            stresses = [
                Curve(
                    label,
                    -heights * 12 / 384 * self._found(runs.converged, "clamped", *p).resultant,
                    heights,
                )
                for label, *p in lines
            ]
            plots.append(
                Plot(f"Mid-span stress, clamped, {fixed}", "σ (h/L)² / q", "z/h", stresses)
            )
        return plots

    def _document(self) -> Document:
        def grid(title: str, rows: list[dict[str, Any]], formats: list[str]) -> Grid:
            return Grid(title, list(rows[0]), [list(row.values()) for row in rows], formats)

        errors = self._validations()
        grids = [
            Grid(
                "Claims",
                ["claim", "status", "evidence"],
                [tuple(vars(claim).values()) for claim in self.claims],
                listing=True,
            ),
            self._table2_grid(),
            grid(
                "Converged deflections over the classical ones",
                self._converged(),
                ["g", "g", ".7f", ".7f", ".7f", ".0e"],
            ),
            Grid(
                "Validations: relative L2 error",
                ["elements", *errors],
                list(zip(runs.MESHES, *errors.values(), strict=True)),
                ["d", *[".2e"] * 5],
            ),
            grid(
                "Table 1: printed, and on finer meshes", self._table1(), ["d", ".4f", *[".5f"] * 5]
            ),
        ]
        counts = ", ".join(
            f"{n} {status}"
            for status, n in sorted(
                Counter(c.status for c in self.claims).items(), key=lambda c: c[0][0] == "n"
            )
        )
        return Document(
            "Patnaik, Sidhardh and Semperlotti's f-FEM paper, recomputed",
            grids,
            reason=f"Of {len(self.claims)} claims: {counts}.",
            plots=self._plots,
            formulas=lambda: [
                (
                    "The Riesz-Caputo derivative",
                    r"D^\alpha u = \frac{1-\alpha}{2}\left[l_A^{\alpha-1}\int_0^{l_A} "
                    r"r^{-\alpha}u'(x-r)\,dr + l_B^{\alpha-1}\int_0^{l_B} "
                    r"r^{-\alpha}u'(x+r)\,dr\right]",
                )
            ],
        )


def paper(*, executor: Executor | None = None) -> Audit:
    """Recompute the paper. Only its printed numbers are stored; every finding is computed.

    Examples
    --------
    >>> fverify.paper().save("paper.html")  # doctest: +SKIP
    """
    found = compute(executor)
    return Audit(claims(found), found)
