"""A run, for users: its state, its draws and its tables."""

import html
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from qfaray.report.status.wording import status_rows
from qfaray.store import lease
from qfaray.store.files import Files
from qfaray.store.reader import StoredRun
from qfaray.vocabulary import LINKED_KB, Contrasts, Location, check_choice

if TYPE_CHECKING:
    import pandas as pd

POLL_SECONDS = 0.25


class Run(StoredRun):
    """A run on disk or in a bucket, finished or not. Each call sees the latest committed draws."""

    def __init__(self, location: Location | Files) -> None:
        given = location if isinstance(location, Files) else Files(location)
        super().__init__(given)
        if self._place is not given:  # the folder of an analysis, which stands for its only run
            from qfaray.workflow.analyses.states import account_for_queries

            account_for_queries(given)

    def hits(
        self,
        *,
        fdr: float | None = None,
        gis: Location | None = None,
        min_effect: float | None = None,
        gene: str | Sequence[str] | None = None,
        gene_names: Location | Sequence[Location] | None = None,
        linked_to: str | Sequence[str] = (),
        linked_kb: float = LINKED_KB,
        sort: str = "probability",
        reference: str | None = None,
        condition: str | Sequence[str] | None = None,
        contrast: Contrasts = (),
    ) -> "pd.DataFrame":
        """Return a table of every ORF, ranked by its probability of interaction.

        Hits have a probability above 0.5 or, with `fdr`, form the longest list with at most that
        expected false discovery rate. With `min_effect`, the probability that counts is that of a
        change by more than this factor. `gene` keeps the rows of some genes. `gene_names` are
        files of names, or SGD's table of features, which adds descriptions and positions. ORFs
        within `linked_kb` kilobases of the genes in `linked_to` are never hits. `gis` names a
        file for the whole result in qfa's GIS format. `sort="effect"` puts the largest hits first.
        Effects are measured against the strain `reference`, or else against the typical strain.

        A run of the MHM compares each condition with the control. `condition` names those wanted,
        and `contrast="A:B"` compares A with B. Several comparisons come one below the other, with
        their names in a first column, `condition`.

        A run of an analysis takes the options that are not given from the analysis's settings.
        """
        from qfaray.workflow.results.tables import chosen_hits

        check_choice("sort", sort, ("probability", "effect"))
        given: dict[str, Any] = {"fdr": fdr, "min_effect": min_effect, "gene_names": gene_names}
        given |= {"linked_to": linked_to, "linked_kb": linked_kb, "reference": reference}
        return chosen_hits(self, given | {"contrast": contrast}, condition, gene, sort, gis)

    def doses(
        self,
        *,
        series: str | None = None,
        profiles: bool = False,
        fdr: float | None = None,
        min_effect: float | None = None,
        gene: str | Sequence[str] | None = None,
        gene_names: Location | Sequence[Location] | None = None,
        reference: str | None = None,
    ) -> "pd.DataFrame":
        """Return a table with each strain's verdict and `half_dose` in each series of doses.

        With `profiles` it has instead a row for each strain and dose. `series` keeps one series.
        It needs a run of the MHM whose conditions have doses. Other options are those of `hits`.
        """
        from qfaray.workflow.results.tables import chosen_doses

        given: dict[str, Any] = {"fdr": fdr, "min_effect": min_effect, "gene_names": gene_names}
        given |= {"linked_to": None, "linked_kb": None, "reference": reference}
        return chosen_doses(self, given, series, gene, profiles=profiles)

    def plates(self) -> "pd.DataFrame":
        """Return a table of the plates: each against its replicates, its effects and its shift."""
        from qfaray.analysis.quality.plates import plates_table

        return plates_table(self)

    def summary(self, *, parameters: str | Sequence[str] | None = None) -> "pd.DataFrame":
        """Return mean, sd, ESS and R-hat of the globals, or of `parameters` like "K_o[RAD9]"."""
        from qfaray.analysis.summary import summary

        return summary(self, parameters=parameters)

    def fitness(self, *, level: str = "culture", condition: str | None = None) -> "pd.DataFrame":
        """Return a table of K, r, P, MDR, MDP and fitness, with a row for each "culture" or "orf".

        `condition` keeps one of two screens.
        """
        from qfaray.analysis.fitness import fitness_table

        return fitness_table(self, level=level, condition=condition)

    def to_arviz(self) -> Any:
        """Return the draws as ArviZ's InferenceData or, from ArviZ 1.0, as a DataTree.

        Cultures are kept less often, so they have their own group, `posterior_culture`.
        """
        import xarray as xr

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)  # ArviZ 0.23 announces 1.0
            import arviz

        posterior = self.posterior()
        groups: dict[str, Any] = {"posterior": posterior}
        if "culture_draw" in posterior.dims:
            groups = {
                "posterior": posterior.drop_dims(["culture_draw", "culture"]),
                "posterior_culture": posterior.drop_dims("draw").rename(culture_draw="draw"),
            }
        groups["observed_data"] = self.observations()
        if arviz.__version__.startswith("0."):
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "posterior_culture group is not defined")
                return arviz.InferenceData(**groups)
        return xr.DataTree.from_dict(groups)

    def stop(self, *, timeout: float = 120.0) -> bool:
        """Have the writer checkpoint and end, and wait for that. Return whether one was running."""
        return lease.stop_writer(self._root(), timeout)

    def __repr__(self) -> str:
        status = self.status()
        facts = f"{self.model}, {status['state']}, {status['draws']:,} draws"
        return f"<qfaray.{type(self).__name__} {self.path!r}: {facts}>"

    def _repr_html_(self) -> str:
        cell = 'style="text-align: left; white-space: pre-line"'
        rows = "".join(
            f"<tr><th {cell}>{name}</th><td {cell}>{html.escape(text)}</td></tr>"
            for name, text in status_rows(self.path, self.status()).items()
        )
        return f'<table class="tex2jax_ignore mathjax_ignore">{rows}</table>'


def open_run(run: Location | Run) -> Run:
    """Return the run in a directory or at an fsspec URL. Any process may open it, at any time."""
    return run if isinstance(run, Run) else Run(run)
