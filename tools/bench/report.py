"""What a row prints: its measurements, and a verdict on each of its targets."""

from typing import NamedTuple

import pandas as pd


class Verdict(NamedTuple):
    work: str
    target: str
    measured: str  # The worst case, unless it says otherwise
    met: bool

    @property
    def word(self) -> str:
        return "met" if self.met else "MISSED"


def times_less(work: str, ratios: "pd.Series[float]", target: float) -> Verdict:
    """Whether every one of `ratios`, each a peer's time over ours, reaches `target`."""
    wanted = "no slower" if target == 1 else f"{target:g} times less"
    return Verdict(work, wanted, span(ratios), bool(ratios.min() >= target))


def span(values: "pd.Series[float]") -> str:
    low, high = (
        f"{value:,.0f}" if value >= 100 else f"{value:.3g}" for value in (values.min(), values.max())
    )
    return low if low == high else f"{low} to {high}"


def report(title: str, table: pd.DataFrame, *verdicts: Verdict) -> list[Verdict]:
    print(f"\n== {title}\n\n{table.to_string(index=False, float_format=lambda value: f'{value:.4g}')}\n")
    for verdict in verdicts:
        print(
            f"{verdict.work}. Target: {verdict.target}. Measured: {verdict.measured}. {verdict.word}",
            flush=True,
        )
    return list(verdicts)


def summary(verdicts: list[Verdict]) -> str:
    rows = [("Work", "Target", "Measured", ""), *((*verdict[:3], verdict.word) for verdict in verdicts)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
