"""The flags for further terms reach the model, and plate effects are judged as sets."""

from dataclasses import asdict, dataclass
from unittest import mock

import numpy as np
import pytest

import qfaray
from qfaray.models.paper import build
from qfaray.models.paper.terms import Terms
from qfaray.screens.observations import has_stand_ins, to_observations
from qfaray.workflow.fits import launching, stages
from tests.engine.toy import ToyBarrier, ToyModel
from tests.running import fit_toy, screens
from tests.screens.examples import CASES


@dataclass(frozen=True)
class PlateModel(ToyModel):
    thin = 3

    @property
    def global_variables(self):
        return super().global_variables | {"plate_K": ("physical_plate",)}

    def barrier_factory(self):
        return lambda chains, state: PlateBarrier(self, chains, state)


class PlateBarrier(ToyBarrier):
    def draw(self):
        plates = np.resize(self.message[:, 1:].T, (self.model.plates, len(self.chains))).T
        plates[:, 0] += 3 * np.array(self.chains) * (self.model.stuck == "plate")
        return super().draw() | {"plate_K": plates}


def fit(out, stuck=None, **options):
    def plate_model(name, observations, priors, *, seed, warmup, terms):
        orfs = observations.sizes["orf"]
        PlateModel.plates = observations.sizes["physical_plate"]
        return PlateModel(orfs, observations.sizes["culture"] // orfs, seed, warmup, stuck)

    no_curves = mock.patch.object(launching, "misfits", lambda run: [])
    with mock.patch.object(build, "build_model", side_effect=plate_model) as built, no_curves:
        return fit_toy(out, **options), built.call_args.kwargs["terms"]


def test_the_terms_are_stored_and_reach_the_model(tmp_path):
    run, terms = fit(tmp_path, plate_effects=True, p="learn", thin=None)
    assert terms == Terms(plate_effects=True, learn_p=True)
    assert run.settings["terms"] == asdict(terms)
    assert (run.settings["priors"]["p"], run.settings["thin"]) == (0.05, 3)
    check = run.status()["check"]
    assert check["thresholds_met"] and not any("plate" in name for name in check["globals"])
    assert check["plates"]["draws"] == check["draws"]
    assert check["plates"]["variables"]["plate_K"]["worst"]["met"]


def test_a_plate_on_which_the_chains_differ_is_not_converged(tmp_path):
    check = fit(tmp_path, "plate", max_draws=200, max_r_hat=1.05)[0].status()["check"]
    assert len(check["unmet"]) == 1 and "over the plates, plate_K" in check["unmet"][0]


@pytest.mark.parametrize("options", [{"p": "lean"}, {"plate_effects": "no"}])
def test_a_bad_term_is_refused(tmp_path, options):
    with pytest.raises(qfaray.InputError, match="must be"):
        fit_toy(tmp_path, **options)


def test_plate_effects_say_what_they_do_without_plate_names(caplog):
    curves = screens()[0][["orf", "gene", "culture", "time", "density"]]
    sizes = curves.drop_duplicates("culture").drop(columns="time").assign(fitness=1.0)
    wanted = Terms(plate_effects=True)
    assert stages.usable_terms(wanted, to_observations({"screen": curves})) == wanted
    assert stages.usable_terms(wanted, to_observations({"screen": sizes})) == Terms()
    assert "its own inoculum P" in caplog.messages[0] and "nothing to work on" in caplog.messages[1]


@pytest.mark.parametrize("imported", [False, True])
def test_no_term_rests_on_the_stand_ins_of_a_fitness_report(tmp_path, imported):
    reports = [CASES / f"fitness-report-failed-spots/{name}.txt" for name in ("control", "query")]
    reports = [qfaray.import_screen(path) for path in reports] if imported else reports
    with pytest.raises(qfaray.InputError, match="--failed-spots needs the measured fitness"):
        qfaray.fit_ihm(*reports, out=tmp_path / "refused", failed_spots=True, in_process=True)
    if not imported:
        run = qfaray.analyse(*reports, out=tmp_path / "results", in_process=True).runs["query"]
        assert run.status()["thresholds_met"] and not run.settings["terms"]["failed_spots"]
        assert (run.hits()["type"] == "none").all()


def test_dead_replicates_are_no_stand_ins():
    cultures = screens()[0].drop_duplicates("culture")[["orf", "gene", "culture"]]
    sizes = cultures.assign(fitness=5.0 * ~cultures["orf"].duplicated())
    assert not has_stand_ins(to_observations({"screen": sizes}))
