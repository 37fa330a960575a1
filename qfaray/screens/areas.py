"""The area under measured growth curves: a fitness that assumes no shape of curve."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from qfaray.screens.observations import sort_order

_SLACK = 0.25  # the share of the usual period that a curve may lack at either end
_FEW = 0.05  # of a plate's curves


def shared_period(first: np.ndarray, last: np.ndarray, plates: np.ndarray) -> tuple[float, float]:
    """The start and end of the period that the curves with these first and last times cover.

    It is not shortened by a curve that starts or ends far from the median curve, nor by a few on a
    plate, such as faint colonies that the first photographs missed.
    """
    slack = _SLACK * (np.median(last) - np.median(first))

    def latest(times: np.ndarray) -> float:
        near = times <= np.median(times) + slack
        by_plate = pd.Series(times[near]).groupby(plates[near])
        return float(by_plate.quantile(1 - _FEW, interpolation="higher").max())

    return latest(first), -latest(-last)


def areas(table: pd.DataFrame, by: Sequence[str] = ("culture",)) -> pd.DataFrame:
    """The first row of each curve, with its `area` in place of `time` and `density`.

    The columns `by` tell the curves of the tidy `table` apart. An area is in density x days, under
    straight lines between the readings. All are taken over one `shared_period`, which the result
    has as `attrs["period"]`, so they are comparable whenever the photographs were taken. A curve
    that does not cover the period keeps its nearest reading; `attrs["incomplete"]` counts those.
    """
    curve = table.groupby(list(by), sort=False, dropna=False).ngroup().to_numpy()
    order = sort_order(curve, table["time"].to_numpy(float))
    curve = curve[order]
    time, density = (table[name].to_numpy(float)[order] for name in ("time", "density"))
    first = np.flatnonzero(np.diff(curve, prepend=-1))
    last = np.append(first[1:], len(curve)) - 1
    cultures = table.iloc[order[first]].drop(columns=["time", "density"])
    keys = [name for name in (*by[:-1], "plate") if name in cultures]
    plates = cultures.groupby(keys or np.zeros(len(first)), dropna=False).ngroup().to_numpy()
    start, end = shared_period(time[first], time[last], plates)

    clipped, steps = time.clip(start, end), np.diff(time)
    widths = np.diff(clipped) * (np.diff(curve) == 0)
    middles = (clipped[1:] + clipped[:-1]) / 2
    heights = density[:-1] + np.diff(density) * (middles - time[:-1]) / np.where(steps, steps, 1)
    area = np.bincount(curve[:-1], widths * heights, len(first))
    area += density[first] * (clipped[first] - start) + density[last] * (end - clipped[last])

    cultures = cultures.assign(area=area).reset_index(drop=True)
    incomplete = int(((time[first] > start) | (time[last] < end)).sum())
    cultures.attrs = {"period": (start, end), "incomplete": incomplete}
    return cultures
