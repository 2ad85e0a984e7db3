"""What a format's reader is told of the quantities that are looked for."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from fverify.results.choice import Quantity, quantity_called
from fverify.results.layout import Layout
from fverify.results.names import read_names


@dataclass(frozen=True)
class Sought:
    """Rows of at least `least` numbers, with the `wanted` quantities in the user's `layout`."""

    least: int
    wanted: Sequence[Quantity] = ()
    layout: Layout = field(default_factory=Layout)

    @property
    def coordinates(self) -> list[str]:
        return [q.key for q in self.wanted if q.is_coordinate]

    @property
    def has_time(self) -> bool:
        return any(q.kind == "time" for q in self.wanted)

    def knows(self, headers: Sequence[str]) -> int:
        """How many cells of a line are names that we look for."""
        known = {name for quantity in self.wanted for tier in quantity.names for name in tier}
        given = {str(h).lower() for h in self.layout.columns.values() if not str(h).isdecimal()}
        return sum(
            bool(known & {*name.forms, name.stem}) or header.lower() in given
            for header, name in zip(headers, read_names(headers[:200]), strict=False)
        )

    def role(self, header: str) -> Quantity | None:
        """The quantity that a column or an array of this name may hold."""
        chosen = [
            (quantity_called(self.wanted, key), str(given))
            for key, given in self.layout.columns.items()
        ]
        for quantity, given in chosen:
            if given == header or (not quantity.is_coordinate and given.startswith(f"{header}:")):
                return quantity
        taken = {quantity.key for quantity, given in chosen if not given.isdecimal()}
        free = [quantity for quantity in self.wanted if quantity.key not in taken]
        (name,) = read_names([header])
        tiers = sorted(
            ((depth, q, tier) for q in free for depth, tier in enumerate(q.names)),
            key=lambda entry: entry[0],
        )
        matches = [q for q in free if q.key == header]
        matches += [q for _, q, tier in tiers if name.forms & set(tier)]
        matches += [q for _, q, tier in tiers if name.stem in tier and not q.is_coordinate]
        return next(iter(matches), None)

    def is_value(self, header: str) -> bool:
        """Whether this may name a field."""
        role = self.role(header)
        return role is not None and role.required and not role.is_coordinate
