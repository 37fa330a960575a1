"""A hit table in brief: how many hits there are of each direction, and which are the largest."""

import pandas as pd

from qfaray.analysis.hits.calls import (
    DIRECTIONS,
    EFFECT,
    ENHANCER,
    MIXED,
    SUPPRESSOR,
    TYPICAL,
    by_condition,
)
from qfaray.analysis.hits.ranking import by_effect


def direction_counts(table: pd.DataFrame) -> dict[str, int]:
    """The number of hits of each direction."""
    return {name: int((table["direction"] == name).sum()) for name in DIRECTIONS}


def counted(table: pd.DataFrame) -> str:
    """Such as "12 hits among 50 ORFs: 3 suppressors, 7 enhancers, 2 mixed"."""
    counts = direction_counts(table)
    kinds = ", ".join(_several(count, name) for name, count in counts.items() if count)
    total = _several(sum(counts.values()), "hit")
    return f"{total} among {_several(len(table), 'ORF')}{': ' * bool(kinds)}{kinds}"


def summary_lines(table: pd.DataFrame) -> list[str]:
    """Return the counts of a hit table, or of each of its conditions, and what they are against."""
    parts = by_condition(table)
    lines = [f"{name}{': ' * bool(name)}{counted(part)}." for name, part in parts.items()]
    lines.append(f"Effects are measured against {table.attrs.get('against', TYPICAL)}.")
    return [printable(line) for line in lines]


def headlines(table: pd.DataFrame, top: int = 5) -> list[str]:
    """Lines for a terminal: the count, then the `top` largest suppressors and enhancers."""
    lines, ordered = summary_lines(table), by_effect(table)
    lists = {d: ordered[ordered["direction"] == d].head(top) for d in (SUPPRESSOR, ENHANCER)}
    width = max((len(gene) for rows in lists.values() for gene in rows["gene"]), default=0)
    for direction, rows in lists.items():
        if len(rows):
            lines.append(f"Largest {direction}s, in times the expected growth (95% interval):")
        for _, row in rows.iterrows():
            effect = "{:.2f} ({:.2f} to {:.2f})".format(*row[list(EFFECT)])
            probability = row.get("probability_effect", row["probability"])
            doubt = ", rests on one culture" * row["one_culture"]
            lines.append(
                f"  {row['gene']:<{width}}  {effect}, probability {probability:.2f}{doubt}"
            )
    return [printable(line) for line in lines]


def printable(text: str) -> str:
    """`text` with a space for each character that a terminal would act on."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _several(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1 and noun != MIXED)}"
