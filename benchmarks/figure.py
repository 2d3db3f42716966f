"""A measured figure with its target, and the table that shows them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    unit: str = ""
    least: float = -math.inf
    most: float = math.inf
    detail: str = ""

    @property
    def met(self) -> bool:
        return self.least <= self.value <= self.most

    @property
    def target(self) -> str:
        if math.isinf(self.least):
            return "" if math.isinf(self.most) else f"≤ {self.most:g}"
        return f"≥ {self.least:g}" if math.isinf(self.most) else f"{self.least:g} to {self.most:g}"


def print_table(title: str, figures: Iterable[Figure]) -> bool:
    """Print Markdown rows as they are measured. True if every target is met."""
    print(f"\n## {title}\n\n| what | measured | target | |\n|---|---|---|---|")
    all_met = True
    for figure in figures:
        value = f"{figure.value:,.0f}" if figure.value >= 100 else f"{figure.value:.3g}"
        remark = figure.detail if figure.met else f"**missed** {figure.detail}"
        print(f"| {figure.name} | {value}{figure.unit} | {figure.target} | {remark} |", flush=True)
        all_met &= figure.met
    return all_met
