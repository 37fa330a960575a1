"""What a fit estimated once and held fixed, beside the measurements that it came from."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from qfaray.analysis.contents import mean_of, plate_offsets
from qfaray.analysis.cultures import PLATE_KEYS, culture_table
from qfaray.errors import InputError
from qfaray.models.mhm.scale import to_size
from qfaray.report.views.results import Results
from qfaray.store.reader import StoredRun

FAILED, VIGOUR, TREND = "estimated_failed", "estimated_vigour", "estimated_noise_trend"
_SMALLEST = 1e-3  # Ratios of sizes are drawn on log axes, and a dead culture's may be 0.
_MOST_POINTS = 10_000


class Trend(NamedTuple):
    """The scatter of each strain's replicates against its `size`, as measured and as expected."""

    title: str
    x_label: str
    y_label: str
    size: np.ndarray
    measured: np.ndarray
    expected: np.ndarray


class Ratios(NamedTuple):
    """Values for a histogram. `groups` has the ratios under each entry of the legend."""

    title: str
    x_label: str
    y_label: str
    groups: dict[str, np.ndarray]


def has_estimates(results: Results) -> bool:
    stored = any(name in results.observations for name in (VIGOUR, TREND, FAILED))
    return results.has.conditions or stored


def estimate_panels(results: Results) -> list[Trend | Ratios]:
    """Return a panel for each estimate that the run stores. A run with none raises InputError."""
    if not has_estimates(results):
        raise InputError(
            f"{results.run.path} stores no estimates. Those are made for --failed-spots, and for "
            "--plate-effects in a large screen, by releases after 1.1.0"
        )
    if results.has.conditions:
        return list(_of_mhm(results.run))
    if not results.has.staged:
        return list(_of_terms(results.run, results.cultures, ""))
    return [
        panel
        for name, stage in results.run.stages.items()
        for panel in _of_terms(stage, culture_table(stage), f"Stage {name}: ")
    ]


def _of_terms(run: StoredRun, cultures: pd.DataFrame, stage: str) -> Iterator[Trend | Ratios]:
    observations = run.observations()
    orf, condition = (observations[f"culture_{name}"].values for name in ("orf", "condition"))
    size = _over_median(cultures["size"], [cultures[key] for key in PLATE_KEYS])
    if TREND in observations:
        in_control = size[condition == 0].groupby(orf[condition == 0]).median().to_numpy()
        yield from _trends(observations, run.moments(), cultures, in_control, stage)
    if FAILED in observations:
        failed = observations[FAILED].values > 0
        ratio = _over_median(size, [orf, condition]).to_numpy()
        yield Ratios(
            f"{stage}Empty spots",
            "Culture's size / its replicates' median",
            "Cultures",
            {"Kept": ratio[~failed], "Set aside": ratio[failed]},
        )
    if VIGOUR in observations:
        yield Ratios(
            f"{stage}Vigour, on which query plates have slopes",
            "Strain's size in the control / its plates' median",
            "Strains",
            {"Strains": np.exp(observations[VIGOUR].values)},
        )


def _trends(
    observations: xr.Dataset,
    moments: xr.Dataset,
    cultures: pd.DataFrame,
    size: np.ndarray,
    stage: str,
) -> Iterator[Trend]:
    """Yield a panel for each trait and screen. The trend shifts the typical log precision."""
    if "log_K" in cultures:
        traits = {
            f"log {t}": (
                cultures[f"log_{t}"] - plate_offsets(moments, observations, t),
                f"tau_{t}_p",
            )
            for t in "Kr"
        }
    else:
        factor = np.exp(plate_offsets(moments, observations, "Z"))
        traits = {"fitness": (cultures["fitness"] / factor, "nu_p")}
    screens = observations["condition"].values
    groups = [observations[f"culture_{name}"].values for name in ("orf", "condition")]
    x_label = f"Strain's size{' in the control' * (len(screens) > 1)} / its plates' median"
    for axis, (trait, (values, typical)) in enumerate(traits.items()):
        kept = values.mask(observations[FAILED].values > 0)
        measured = kept.groupby(groups).std().unstack().to_numpy()
        expected = np.exp(-(mean_of(moments, typical) + observations[TREND].values[..., axis]) / 2)
        for index, screen in enumerate(screens):
            title = f"{stage}Noise of {trait}" + f" in the {screen}" * (len(screens) > 1)
            y_label = f"Replicates' SD in {trait}"
            yield Trend(title, x_label, y_label, size, measured[:, index], expected[:, index])


def _of_mhm(run: StoredRun) -> Iterator[Trend | Ratios]:
    """Yield the noise trend and the plates' factors, with all conditions together."""
    data, noise = run.observations(), np.exp(mean_of(run.moments(), "log_noise"))
    spreads = pd.Series(data["pinning_level"].values).groupby(data["pinning_cell"].values).std()
    spreads = spreads.sample(min(len(spreads), _MOST_POINTS), random_state=0)
    orf, condition = np.divmod(spreads.index.to_numpy(), len(noise))
    yield Trend(
        "Noise, in all conditions",
        "Strain's usual size / the typical strain's",
        "Replicates' SD / their condition's",
        to_size(data["strain_level"].values[orf]),
        spreads.to_numpy() / noise[condition],
        data["noise_trend"].values[orf, condition],
    )
    factors = {"Pinnings": data["pinning_factor"].values}
    yield Ratios("Plates, edges and positions", "Factor on a culture's size", "Pinnings", factors)


def _over_median(sizes: pd.Series, groups: list) -> pd.Series:
    floored = sizes.clip(lower=_SMALLEST * sizes.quantile(0.9))
    return floored / floored.groupby(groups).transform("median")
