"""An estimate as tables in the terminal."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from estimator import Candidate, Estimate, Source

_ON_A_LINE = {"angle_deg": "z.3f", "std_deg": ".2g", "u": "z.5f"}
_IN_SPACE = {
    "azimuth_deg": "z.3f",
    "azimuth_std_deg": ".2g",
    "elevation_deg": "z.3f",
    "elevation_std_deg": ".2g",
}
_ON_ANY = {
    "bearing_deg": ".3f",
    "range_m": ".4g",
    "range_std_m": ".2g",
    "doppler": "z.4f",
    "power": ".4g",
    "snr_db": ".1f",
    "cause": "s",
}


def print_table(estimate: Estimate) -> None:
    # A row is never folded, so that it can be piped; a narrow terminal wraps it by itself.
    console = Console(markup=False, highlight=False, emoji=False, width=400)
    console.print(_table(estimate.sources) if estimate.sources else "No source was found.")
    if estimate.candidates:
        print("\nCandidates, which were seen but cannot be vouched for:")
        console.print(_table(estimate.candidates))
    print(
        f"\n{estimate.diagnostics.method}: noise_std {estimate.noise_std:.3g}, "
        f"residual_fraction {estimate.residual_fraction:.3g}"
    )
    for caveat in estimate.warnings:
        cause = f", {caveat.cause}" if caveat.cause else ""
        print(f"Warning ({caveat.code}{cause}): {caveat.message}")


def _table(rows: Sequence[Source | Candidate]) -> Table:
    """A column for each field that some row has."""
    known = (_ON_A_LINE if rows[0].azimuth_deg is None else _IN_SPACE) | _ON_ANY
    columns = {name: [getattr(row, name, None) for row in rows] for name in known}
    columns = {name: cells for name, cells in columns.items() if set(cells) != {None}}
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, collapse_padding=True)
    for name in columns:
        table.add_column(name, justify="right")
    for row in zip(*columns.values(), strict=True):
        cells = zip(columns, row, strict=True)
        table.add_row(*("-" if cell is None else format(cell, known[name]) for name, cell in cells))
    return table
