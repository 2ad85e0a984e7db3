"""What was found, and the verdict that all findings give together."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Verdict = Literal["pass", "fail", "inconclusive"]


@dataclass(frozen=True)
class Finding:
    """One thing that holds (``pass``), is broken (``fail``), or is open (``inconclusive``).

    `order` is the observed one, where that was read. An open finding `wants_finer` if a further
    mesh could settle it, and `wants_digits` if the results need that many. It `may_cancel` if it
    would be broken, but that errors of opposite sign explain it too.
    """

    name: str
    verdict: Verdict
    detail: str
    order: float | None = None
    wants_finer: bool = False
    wants_digits: int = 0
    may_cancel: bool = False

    def to_dict(self) -> dict[str, str]:
        return {"name": self.name, "verdict": self.verdict, "detail": self.detail}


def verdict_of(findings: Sequence[Finding]) -> Verdict:
    """A pass needs every finding to hold, and one that is broken is a fail."""
    return deciding(findings).verdict


def deciding(findings: Sequence[Finding]) -> Finding:
    """The first finding that is broken, or else the first that is open, or else the first."""
    ranks = ("fail", "inconclusive", "pass")
    return min(findings, key=lambda finding: (ranks.index(finding.verdict), -finding.wants_digits))
