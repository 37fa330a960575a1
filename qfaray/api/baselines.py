"""The frequentist baselines."""

from typing import TYPE_CHECKING, Unpack

import pandas as pd

from qfaray.analysis.hits.calls import HIT_Q_VALUE, check_fdr
from qfaray.errors import InputError
from qfaray.screens.options import ReadKeywords, ReadOptions
from qfaray.vocabulary import MEASURES, Location, check_choice

if TYPE_CHECKING:
    from qfaray.screens.sources import Source


def baseline(
    control: "Source",
    query: "Source",
    *,
    method: str = "addinall",
    test: str | None = None,
    measure: str = "fitness",
    inoculum: float | None = None,
    min_k: float | None = None,
    fdr: float = HIT_Q_VALUE,
    gis: Location | None = None,
    **read_options: Unpack[ReadKeywords],
) -> pd.DataFrame:
    """Rank every ORF by the linear model of Addinall et al. ("addinall") or by the "rem".

    Addinall's `test` is the paper's "pooled" t test by default, or one of `qfa.epi`'s:
    "wilcoxon", on medians, which is its default, or "welch", on means.

    The screens hold curves or fitnesses. Curves are fitted by least squares as `qfa.fit` does,
    with K at least `min_k` (0.025) and P fixed at `inoculum`, which by default is estimated.
    `measure` is fitness (MDR x MDP), K, r, MDR, MDP or the area under the measured curve, which
    suits pinned colonies. Hits have a q-value below `fdr`. `gis` names a file that also receives
    the result, in qfa's GIS report format. Other keywords say how to read the screens, as in
    `import_screen`. Returns a table with a row for each ORF, ranked by p-value.
    """
    from qfaray.analysis.baselines import methods
    from qfaray.analysis.hits.gis import write_gis
    from qfaray.screens.loading import holds_fitnesses, load_curves, load_fitnesses

    if method in methods.QFA_TESTS and test in (None, method):
        method, test = "addinall", method
    check_choice("method", method, methods.METHODS)
    if test is not None:
        check_choice("test", test, ("pooled", *methods.QFA_TESTS))
        if method != "addinall":
            raise InputError(f"--test applies to --method addinall, not to {method}")
    check_choice("measure", measure, MEASURES)
    check_fdr(fdr)
    densities = {"inoculum": inoculum, "min_k": min_k}
    densities = {name: value for name, value in densities.items() if value is not None}
    for name, value in densities.items():
        if value is not None and not 0 < value < 1:
            raise InputError(f"{name} is a density and must lie between 0 and 1, not {value}")
    sources, options = {"control": control, "query": query}, ReadOptions.of(read_options)
    if measure == "area" or holds_fitnesses(control, options):
        for name in densities:
            why = "an area needs no fit" if measure == "area" else "these screens hold fitnesses"
            raise InputError(f"{name} applies to growth curves that are fitted, but {why}")
        observations = load_fitnesses(sources, options, measure=measure)
        fitnesses = observations["fitness"].values
    else:
        observations = load_curves(sources, options)
        fitted = methods.least_squares_fitnesses(observations, inoculum, min_k)
        if measure in ("fitness", "MDR"):
            methods.check_doubling(observations, fitted)
        fitnesses = fitted[measure].to_numpy()
    table = methods.baseline_hits(observations, fitnesses, method=method, test=test, fdr=fdr)
    table.attrs["measure"] = measure
    if gis is not None:
        write_gis(table, gis, measure=measure)
    return table
