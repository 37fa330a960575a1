import itertools

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

from qfaray import plots


def crowded_table(orfs):
    random = np.random.default_rng(0)
    control = 140 - random.gamma(1, 12, orfs)
    effect = np.where(np.arange(orfs) < max(30, orfs // 7), random.normal(0, 0.4, orfs), 0)
    return pd.DataFrame(
        {
            "orf": [f"YAL{number:04}W" for number in range(orfs)],
            "type": np.select([effect > 0, effect < 0], ["suppressor", "enhancer"], "none"),
            "control_fitness": control,
            "query_fitness": 0.2 * control * np.exp(effect),
            "expected_fitness": 0.2 * control,
        }
    )


@pytest.mark.parametrize("orfs", [50, 4294])
def test_labels_do_not_collide_even_after_the_figure_is_resized(orfs):
    ax = Figure().add_subplot()
    plots.fitness(crowded_table(orfs), highlight="YAL0040W", labels=30, ax=ax)
    for size, least in (((7, 6), 20), ((3.3, 3), 5)):
        ax.figure.set_size_inches(size)
        ax.figure.draw_without_rendering()
        shown = [label for label in ax.texts if label.get_visible()]
        boxes = [Text.get_window_extent(label) for label in shown]
        assert len(shown) >= least and shown[0].get_text() == "YAL0040W"
        assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
        assert all(ax.bbox.contains(*corner) for box in boxes for corner in box.corners())
