"""What the data say about the experiment itself, in a biologist's words."""

import shlex
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from qfaray.analysis.cultures import traits
from qfaray.analysis.genes.linkage import clusters
from qfaray.analysis.hits.calls import NO_HIT
from qfaray.analysis.hits.reference import wild_type_warning
from qfaray.analysis.quality.plate_layouts import UNLIKE
from qfaray.analysis.quality.plate_shifts import outlying, plate_shares
from qfaray.vocabulary import some_of

_MOST_SENTENCES = 4
_SHARE_THAT_MATTERS = 0.2  # of the variance, or of a plate's spots
_MANY_HITS, _SHARE_OF_HITS = 20, 0.4
_LAYOUTS = {
    "rotated": "looks rotated: its strains agree with their replicates once it is turned by 180°",
    "mirrored": "looks mirrored: its strains agree with their replicates once it is flipped",
    UNLIKE: "may be swapped, rotated or spoilt: its strains do not grow as they do elsewhere",
}


def plate_concerns(plates: pd.DataFrame, cultures: pd.DataFrame) -> list[str]:
    """Return a sentence for each fault of the plates, from `plates_table` and `culture_table`."""
    own, modelled = traits(cultures), "P" in plates or "effect_fitness" in plates
    mislaid, odd = plates[plates["layout"] != ""], plates[plates["odd"] & (plates["layout"] == "")]
    return [
        *_few(
            [_layout(plate, plates) for _, plate in mislaid.iterrows()],
            mislaid,
            "look out of place",
        ),
        *_few([_odd(plate, plates, own, modelled) for _, plate in odd.iterrows()], odd, "are odd"),
        *_failures(plates),
        *_odd_masters(plates, own, modelled),
        *([] if modelled else _unmodelled(cultures)),
    ]


def hit_concerns(hits: pd.DataFrame) -> list[str]:
    """Return a sentence for each reason to doubt a table of hits, such as linkage."""
    concerns = [cluster.in_words() for cluster in clusters(hits)[:_MOST_SENTENCES]]
    concerns += filter(None, [wild_type_warning(hits)])
    count = (hits["type"] != NO_HIT).sum()
    if count > max(_MANY_HITS, _SHARE_OF_HITS * len(hits)) and "probability_effect" not in hits:
        concerns.append(
            f"{count / len(hits):.0%} of the ORFs are hits. With this much power nearly every "
            "strain differs a little, so ask for a size that matters, as with --min-effect 1.5."
        )
    if alone := hits.loc[hits["one_culture"], "gene"].tolist():
        verb = "rests" if len(alone) == 1 else "rest"
        unit, fault = "culture", "spot"
        spots = hits.loc[hits["one_culture"]].filter(regex="^(control|query)_cultures$").min(axis=1)
        if "condition" in hits.attrs and (spots > 1).any():  # The MHM joins adjacent spots.
            unit, fault = "pinning of adjacent spots", "pinning"
        concerns.append(
            f"{len(alone):,} of the {count:,} hits {verb} on one {unit}, so a single bad {fault} "
            f"could explain {'it' if len(alone) == 1 else 'each'}: {some_of(alone)}."
        )
    return concerns


def checks_made(
    plates: pd.DataFrame, cultures: pd.DataFrame, hits: pd.DataFrame | None
) -> list[str]:
    """The faults that these data allow `plate_concerns`, `hit_concerns` and `misfits` to find."""
    shifts = plates.filter(regex="^shift_").notna().any(axis=None)
    masters = plates.dropna(subset=plates.filter(regex="^master_shift_").columns)
    possible = {
        "odd plates": shifts,
        "rotated or swapped plates": plates["correlation"].notna().any(),
        "plates with many failed spots": "failed" in plates,
        "shifted master plates": hits is not None and masters["master_plate"].nunique() > 1,
        "a mostly dead screen": True,
        "curves far from logistic": "K" in cultures,
        "hits that rest on one culture": hits is not None,
        "linkage": hits is not None and "position" in hits and hits["position"].notna().any(),
    }
    return [fault for fault, checked in possible.items() if checked]


def _few(sentences: list[str], plates: pd.DataFrame, fault: str) -> list[str]:
    if len(sentences) <= _MOST_SENTENCES + 1:
        return sentences
    rest = plates["plate"].tolist()[_MOST_SENTENCES:]
    return [*sentences[:_MOST_SENTENCES], f"{len(rest)} more plates {fault}: {some_of(rest)}."]


def _name(plate: pd.Series) -> str:
    if not plate["plate"]:
        return f"The {plate['condition']}'s unnamed plate"
    return f"{plate['condition'].capitalize()} plate {plate['plate']}".replace("Screen p", "P", 1)


def _drop(plate: pd.Series, plates: pd.DataFrame) -> str:
    """The flag that leaves out this plate, and not one of the same name in the other screen."""
    if not (name := plate["plate"]):
        return "that plate left out"
    shared = (plates["plate"] == name).sum() > 1
    return "--drop-plate " + shlex.quote(f"{plate['condition']}:{name}" if shared else name)


def _layout(plate: pd.Series, plates: pd.DataFrame) -> str:
    fault = _LAYOUTS.get(plate["layout"], f"looks swapped: it grows {plate['layout']}")
    paired = (plates["master_plate"] == plate["master_plate"]).sum() == 2
    doubt = "It has a single partner to compare with, and only one of the two need be wrong. "
    return (
        f"{_name(plate)} {fault} (as labelled, the correlation is {plate['correlation']:.2f}). "
        f"{doubt * int(paired)}Check its label, or fit again with {_drop(plate, plates)}."
    )


def _odd(plate: pd.Series, plates: pd.DataFrame, traits: Sequence[str], modelled: bool) -> str:
    shifts = " and ".join(f"{plate[f'shift_{t}']:.2f} times their usual {t}" for t in traits)
    advice = "Its plate effect may allow for only part of that, so see" if modelled else "See"
    return (
        f"{_name(plate)} is far from the other plates: its strains have {shifts}. "
        f"{advice} whether the hits change with {_drop(plate, plates)}."
    )


def _failures(plates: pd.DataFrame) -> Iterator[str]:
    if "failed" in plates and len(bad := plates[plates["failed"] > _SHARE_THAT_MATTERS]):
        names = [
            f"{p.condition} {p.plate}".strip() + f" ({p.failed:.0%})" for p in bad.itertuples()
        ]
        yield (
            f"On some plates many spots seem to have failed: {some_of(names)}. The fit leaves "
            "those out, so look at the photographs to see that they did."
        )


def _odd_masters(plates: pd.DataFrame, traits: Sequence[str], modelled: bool) -> Iterator[str]:
    masters = plates.drop_duplicates("master_plate").set_index("master_plate")
    found: dict[str, str] = {}
    for trait in traits:
        if (column := f"master_shift_{trait}") in masters:
            error = np.log(masters[f"{column}_high"] / masters[f"{column}_low"]) / 4
            for name, shift in masters.loc[
                outlying(np.log(masters[column]), error), column
            ].items():
                own = plates.loc[plates["master_plate"] == name, "plate"].tolist()
                pair = f"{own[1]} against {own[0]}: " if len(own) == 2 else ""
                found.setdefault(name, f"{name} ({pair}{shift:.2f} times the expected {trait})")
    if found:
        fate = (
            "Plate effects absorb that, so any part that is due to the strains is missed."
            if modelled
            else "If that is due to the plates and not to the strains, it makes false hits."
        )
        yield (
            "On some master plates the query as a whole differs from what the control predicts: "
            f"{some_of(list(found.values()))}. {fate}"
        )


def _unmodelled(cultures: pd.DataFrame) -> Iterator[str]:
    shares = plate_shares(cultures)
    (screen, trait), share = max(shares.items(), key=lambda pair: pair[1], default=(("", ""), 0))
    if share >= _SHARE_THAT_MATTERS:
        whose = {"": "the two screens", "screen": "replicates"}.get(screen, f"{screen} replicates")
        yield (
            f"Plates explain {share:.0%} of the variance in {trait} between {whose}, and this fit "
            "takes that for noise or for interaction. --plate-effects would allow for it."
        )
