"""What a reference answers, and how it declines."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from pricer.errors import PricerError


class NotApplicable(PricerError):
    """A reference cannot price this deal, or would price it wrongly. The message says why."""


def decline_if(condition: bool, reason: str) -> None:
    if condition:
        raise NotApplicable(reason)


@dataclass(frozen=True)
class Estimate:
    """A reference's numbers for a whole deal by measure (`base`, `bid`, `ask`, `delta`, ...).

    A measure that the reference cannot give is absent. Signs and units are those of `Valuation`.
    `uncertainty` is the reference's own estimate of each number's absolute error.
    """

    values: dict[str, float]
    uncertainty: dict[str, float]
    note: str = ""

    @classmethod
    def of(cls, found: Mapping[str, tuple[float, float]], note: str = "") -> "Estimate":
        """From each measure's value and uncertainty."""
        values = {measure: float(value) for measure, (value, _) in found.items()}
        return cls(values, {measure: float(error) for measure, (_, error) in found.items()}, note)

    def __getitem__(self, measure: str) -> float:
        return self.values[measure]

    def only(self, *measures: str) -> "Estimate":
        kept = [measure for measure in measures if measure in self.values]
        return Estimate.of({name: (self[name], self.uncertainty[name]) for name in kept}, self.note)

    def noting(self, note: str) -> "Estimate":
        return Estimate(self.values, self.uncertainty, "; ".join(filter(None, (note, self.note))))

    def times(self, quantity: float) -> "Estimate":
        return Estimate(
            {measure: quantity * value for measure, value in self.values.items()},
            {measure: abs(quantity) * error for measure, error in self.uncertainty.items()},
            self.note,
        )


def total(parts: Iterable[Estimate]) -> Estimate:
    """The sum of some estimates, in the measures that all of them have."""
    parts = list(parts)
    if len(parts) == 1:
        return parts[0]
    shared = [name for name in parts[0].values if all(name in part.values for part in parts)]
    return Estimate(
        {name: sum(part.values[name] for part in parts) for name in shared},
        {name: sum(part.uncertainty[name] for part in parts) for name in shared},
        "; ".join(dict.fromkeys(part.note for part in parts if part.note)),
    )
