"""The three models and their terms, written with SciPy alone: their densities and their priors.

Nothing here is shared with the kernels. Values are a dict under the names of the store, and
`coefficients` holds the plates' by plate, trait or log P, and feature. Except in `log_posterior`,
values may have leading axes over draws. Terms of revision 1 are those of release 1.1.0, where the
second slope is a contrast, all spreads are learnt, failures are sampled and r is coupled to K.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

# Each global's Normal prior: the hyperparameters that are its mean and its precision.
HYPERPARAMETERS = {
    "log_P": ("P_mu", "eta_P"),
    "alpha": ("alpha_mu", "eta_alpha"),
    "beta": ("beta_mu", "eta_beta"),
    "nu_p": ("nu_mu", "eta_nu_p"),
    "logit_failure": ("failure_mu", "eta_failure"),
    **{f"log_{x}_p": (f"{x}_mu", f"eta_{x}_p") for x in ("K", "r", "Z")},
    **{f"tau_{x}_p": (f"tau_{x}_mu", f"eta_tau_{x}_p") for x in ("K", "r")},
    **{
        f"log_sigma_{x}": (f"eta_{x}", f"psi_{x}")
        for x in ("K_o", "r_o", "Z", "gamma", "omega", "nu", "tau_K", "tau_r")
    },
}
# By trait: its centre, shift and effect, and the floor of its log precisions.
TRAITS = {
    "K": ("K_o", "alpha", "gamma", 0.0),
    "r": ("r_o", "beta", "omega", -np.inf),
    "Z": ("Z", "alpha", "gamma", None),
}
CONTRAST, EDGE, BALANCE = 2, 7, 1000.0
# By kind of coefficient: its features, and the hyperparameter of its spread.
KINDS = {"plate": ([0], "plate_sd"), "slope": ([1], "slope_sd")}
KINDS |= {"contrast": ([CONTRAST], "slope_sd"), "surface": ([3, 4, 5, 6, EDGE], "surface_sd")}


def sd(log_precision):
    return np.exp(-0.5 * np.asarray(log_precision))


def member_sd(log_precision):
    return sd(np.clip(log_precision, -40, 40))


def normal(mean, scale, low=-np.inf, high=np.inf):
    """The arguments of `stats.truncnorm`."""
    return (low - mean) / scale, (high - mean) / scale, mean, scale


def log_truncated(x, mean, scale, low=-np.inf, high=np.inf, normalised=True):
    """A Normal's density, with one of the two bounds."""
    share = special.log_ndtr(np.minimum(high - mean, mean - low) / scale) if normalised else 0.0
    return np.where((low <= x) & (x <= high), log_normal(x, mean, scale) - share, -np.inf)


def log_normal(x, mean, scale):
    return -0.5 * ((x - mean) / scale) ** 2 - np.log(scale * np.sqrt(2 * np.pi))


def log_t(x, location, log_precision, weight=None):
    """The density of x, where exp(x) is Student's t truncated to positive values.

    With a weight, it is the t's Normal given that Gamma weight.
    """
    scale = sd(log_precision)
    if weight is None:
        density = stats.t.logpdf(np.exp(x), 3, location, scale)
    else:
        density = log_normal(np.exp(x), location, scale / np.sqrt(weight))
    return density - np.log(special.stdtr(3, location / scale)) + x


def _column(values):
    return np.asarray(values)[..., None]


@dataclass
class Plates:
    features: np.ndarray  # by culture
    used: np.ndarray  # by plate, trait or log P, and feature
    plate_set: np.ndarray


class Model:
    def __init__(self, name, data, priors, terms, plates=None, trend=None, failed=None):
        """`trend` moves the families, by ORF, condition, and log tau K, log tau r or log nu.

        `failed` marks the cultures that were set aside beforehand.
        """
        self.set_aside, self.old = failed, terms.revision == 1
        self.samples_failures = self.old and terms.failed_spots
        self.least_scale = 0.5 * (terms.failed_spots and not self.old)
        self.data, self.priors, self.terms, self.plates = data, priors, terms, plates
        self.vague_shape = 1.0  # of the Gamma prior of the plates' levels' sigma
        self.coupling = 0.0, 0.0  # the slope of log r on log K, and the usual log K
        self.curves, self.paired = name != "ihm", name != "shm"
        self.traits = ("K", "r") if self.curves else ("Z",)
        self.orfs, self.conditions = data.sizes["orf"], data.sizes["condition"]
        self.orf, self.condition, self.plate = (
            data[f"culture_{x}"].values for x in ("orf", "condition", "plate")
        )
        self.group = self.orf * self.conditions + self.condition
        self.observed = data["density" if self.curves else "fitness"].values.copy()
        self.plate_condition = np.zeros(self.plate.max() + 1, int)
        self.plate_condition[self.plate] = self.condition
        trend = np.zeros((self.orfs, 2, 3)) if trend is None else trend
        names = ("log_tau_K", "log_tau_r", "log_nu") if self.curves else ("log_nu",)
        conditions = slice(None) if self.paired else 0
        self.trend = {name: trend[:, conditions, at] for at, name in enumerate(names)}
        if self.curves:
            self.time = data["time"].values
            self.culture = np.repeat(np.arange(len(self.orf)), data["time_points"].values)
            self.ceiling = {"K": 0.0, "r": np.log(priors["r_max"])}

    def uncoupled(self, stored):
        """The values as the other methods take them: r's, less the part that follows K's."""
        (slope, usual), values = self.coupling, dict(stored)
        for own, leader, origin in (
            *(("log_r", "log_K", usual), ("r_o", "K_o", usual), ("omega", "gamma", 0)),
            *(("beta", "alpha", 0), ("edge_r", "edge_K", 0)),
        ):
            if slope and own in values:
                values[own] = values[own] - slope * (values[leader] - origin)
        return values

    def _coupled_part(self, log_K):
        return self.coupling[0] * (log_K - self.coupling[1])

    def _by_condition(self, values):
        return np.asarray(values) if self.paired else _column(values)

    def by_culture(self, by_group):
        return self._by_condition(by_group)[..., self.orf, self.condition]

    def failed(self, values):
        return np.asarray(values.get("failed", np.zeros(len(self.orf)))) > 0

    def offset(self, values, axis):
        if not self.plates:
            return 0.0
        return (values["coefficients"][..., self.plate, axis, :] * self.plates.features).sum(-1)

    def expected(self, values, x):
        """Of each culture's log K, log r or log fitness, if it has not failed."""
        centre, shift, effect, _ = TRAITS[x]
        result = values[centre][..., self.orf] + self.offset(values, self.traits.index(x))
        if self.paired:
            gap = _column(values[shift]) + np.where(values["delta"], values[effect], 0.0)
            result = result + self.condition * gap[..., self.orf]
        return result

    def members(self, values, x):
        """The mean and sd of the Normal of each culture's log K or log r."""
        failed, own_sd = self.failed(values), self.by_culture(member_sd(values[f"log_tau_{x}"]))
        usual = self.priors[f"failed_{x}_mu"]
        usual -= self._coupled_part(self.priors["failed_K_mu"]) * (x == "r")
        return (
            np.where(failed, usual, self.expected(values, x)),
            np.where(failed, self.priors[f"eta_failed_{x}"] ** -0.5, own_sd),
        )

    def log_P(self, values):
        if not self.plates:
            return _column(values["log_P"]) + 0.0 * self.orf
        own = values["coefficients"][..., self.plate, 2, 0]
        return self._by_condition(values["log_P"])[..., self.condition] + own

    def observations(self, values):
        """The mean and the standard deviation of each density or fitness."""
        noise = self.by_culture(member_sd(values["log_nu"]))
        if not self.curves:
            failed, mean = self.failed(values), np.exp(self.expected(values, "Z"))
            return np.where(failed, 0, mean), np.where(failed, np.exp(self.priors["Z_mu"]), noise)
        log_r = values["log_r"] + self._coupled_part(values["log_K"])
        K, r, P = (
            np.exp(x)[..., self.culture] for x in (values["log_K"], log_r, self.log_P(values))
        )
        decay = np.exp(-r * self.time)
        return K * P / (K * decay + P * (1 - decay)), noise[..., self.culture]

    def kinds(self, learnt=True):
        """Yields each spread's name, its sigma's Gamma shape and scale, and its coefficients.

        Or, of the spreads that are not learnt, the standard deviation in place of the Gamma.
        """
        every = [("plate_P", "inoculum_sd", 2, [0])]
        for axis, x in enumerate(self.traits):
            every += [(f"{kind}_{x}", scale, axis, at) for kind, (at, scale) in KINDS.items()]
        for name, scale, axis, features in every:
            mask = np.zeros_like(self.plates.used)
            mask[:, axis, features] = self.plates.used[:, axis, features]
            if not mask.any() or learnt != (self.old or features == [0]):
                continue
            if not learnt:
                yield name, self.priors[scale], mask
            else:
                count = np.bincount(self.plate_condition, mask.sum(axis=(1, 2)))
                shape = self.vague_shape + 0.04 * count if features == [0] else 4 + 0.15 * count
                yield f"log_sigma_{name}", (shape, 1 / (shape * self.priors[scale] ** 2)), mask

    def stretched(self, coefficients, factor=BALANCE):
        """With the mean contrast of each set's plates in each screen multiplied by the factor."""
        if not self.old:
            return coefficients
        sets, used = self.plates.plate_set, self.plates.used[:, 0, CONTRAST]
        peers = np.equal.outer(sets, sets) & np.equal.outer(*[self.plate_condition] * 2)
        peers = peers & np.outer(used, used)
        result, averaging = coefficients.copy(), peers / np.maximum(peers.sum(axis=0), 1)
        result[..., CONTRAST] += (factor - 1) * averaging @ coefficients[..., CONTRAST]
        return result

    def coefficients(self, values):
        """The mean and the standard deviation of each, once they are `stretched`."""
        shape = (*np.shape(values["nu_p"]), *self.plates.used.shape)
        mean, scale = np.zeros(shape), np.zeros(shape)
        for name, _, mask in self.kinds():
            own = sd(self._by_condition(values[name]))[..., self.plate_condition]
            scale += mask * own[..., None, None]
        for _, own, mask in self.kinds(learnt=False):
            scale += mask * own
        for axis, x in enumerate(self.traits):
            if f"edge_{x}" in values:
                own = self._by_condition(values[f"edge_{x}"])[..., self.plate_condition]
                mean[..., axis, EDGE] = own * self.plates.used[:, axis, EDGE]
        return mean, scale

    def normal_globals(self):
        """Each global with a Normal prior: its mean and sd, and whether it is by condition."""
        priors, found = self.priors, {}
        for name, (mean, precision) in HYPERPARAMETERS.items():
            own = "tau" in name or name == "logit_failure" or (name == "log_P" and self.plates)
            if mean in priors and (name != "logit_failure" or self.samples_failures):
                found[name] = priors[mean], priors[precision] ** -0.5, bool(own)
        if self.terms.learn_p and self.paired:
            found["logit_p"] = special.logit(priors["p"]), priors["eta_p"] ** -0.5, False
        for x in self.traits if self.plates and self.plates.used[..., EDGE].any() else ():
            found[f"edge_{x}"] = 0.0, priors["eta_edge"] ** -0.5, True
        return found

    def centres(self, values, x):
        """The location and the log precision of the t prior of the control's centres."""
        location, scale = np.exp(values[f"log_{x}_p"]), sd(values[f"log_sigma_{TRAITS[x][0]}"])
        return location, -2 * np.log(np.hypot(scale, self.least_scale * location))

    def p(self, values):
        return special.expit(values["logit_p"]) if "logit_p" in values else self.priors["p"]

    def log_posterior(self, values, weights=None):
        """With gamma and omega integrated out where delta is 0.

        `weights` maps centres and effects to the Gamma weights of their t priors.
        """
        weights = weights or {}
        total = log_normal(self.observed, *self.observations(values)).sum()
        for name, (mean, scale, _) in self.normal_globals().items():
            total += np.sum(log_normal(values[name], mean, scale))
        log_nu = values["log_nu"] - self.trend["log_nu"]
        total += log_normal(log_nu, values["nu_p"], sd(values["log_sigma_nu"])).sum()
        if self.paired:
            total += np.log(np.where(values["delta"], self.p(values), 1 - self.p(values))).sum()
        for x in self.traits:
            centre, _, effect, floor = TRAITS[x]
            total += log_t(values[centre], *self.centres(values, x), weights.get(centre)).sum()
            if self.paired:
                own = log_t(values[effect], 1, values[f"log_sigma_{effect}"], weights.get(effect))
                total += own[values["delta"] == 1].sum()
            if self.curves:
                family = values[f"tau_{x}_p"], sd(values[f"log_sigma_tau_{x}"])
                log_tau = values[f"log_tau_{x}"] - self.trend[f"log_tau_{x}"]
                total += log_truncated(log_tau, *family, low=floor).sum()
                bound = {"high": self.ceiling[x], "normalised": not self.plates}
                total += log_truncated(values[f"log_{x}"], *self.members(values, x), **bound).sum()
        return total + self._log_failures(values) + self._log_plates(values)

    def _log_failures(self, values):
        if not self.samples_failures:
            return 0.0
        phi, failed = special.expit(np.atleast_1d(values["logit_failure"])), self.failed(values)
        sizes = np.bincount(self.group)
        if (np.bincount(self.group, failed) == sizes).any():
            return -np.inf
        each = np.where(failed, phi[self.condition], 1 - phi[self.condition])
        return np.log(each).sum() - np.log1p(-(phi ** sizes.reshape(self.orfs, -1))).sum()

    def _log_plates(self, values):
        if not self.plates:
            return 0.0
        used, (mean, scale) = self.plates.used, self.coefficients(values)
        total = log_normal(
            self.stretched(values["coefficients"])[used], mean[used], scale[used]
        ).sum()
        for name, (shape, scale), _ in self.kinds():  # a Gamma, on the log scale
            total += np.sum(shape * values[name] - np.exp(values[name]) / scale)
        return total

    def draw_prior(self, count, rng):
        """Independent screens. With plate effects, those that cross a ceiling are left out."""
        groups = (count, self.orfs, 2) if self.paired else (count, self.orfs)
        by_condition, values = (count, 2) if self.paired else (count,), {}
        for name, (mean, scale, own) in self.normal_globals().items():
            values[name] = rng.normal(mean, scale, by_condition if own else count)

        def log_of_t(location, log_precision):
            location, scale = _column(location), _column(sd(log_precision))
            drawn = np.zeros((count, self.orfs))
            while (again := drawn <= 0).any():
                drawn[again] = np.broadcast_to(scale, again.shape)[again]
                drawn[again] *= rng.standard_t(3, again.sum())
                drawn += again * location
            return np.log(drawn)

        def truncated(mean, scale, shape, low=-np.inf, high=np.inf):
            """By inversion, with one of the two bounds."""
            share = special.log_ndtr(np.minimum(high - mean, mean - low) / scale)
            z = special.ndtri_exp(share + np.log(rng.random(shape)))
            return mean + scale * (z if low == -np.inf else -z)

        wide = (count,) + (1,) * (len(groups) - 1)
        family = values["nu_p"].reshape(wide), sd(values["log_sigma_nu"]).reshape(wide)
        values["log_nu"] = rng.normal(*family, groups) + self.trend["log_nu"]
        if self.paired:
            values["delta"] = rng.random((count, self.orfs)) < _column(self.p(values))
        if self.samples_failures:
            values["failed"] = self._draw_failures(values, rng)
        elif self.terms.failed_spots:
            values["failed"] = np.tile(self.set_aside, (count, 1))
        if self.plates:
            for name, gamma, _ in self.kinds():
                values[name] = np.log(rng.gamma(*gamma, by_condition))
            values["coefficients"] = self.stretched(
                rng.normal(*self.coefficients(values)), 1 / BALANCE
            )
        kept = np.ones(count, bool)
        for x in self.traits:
            centre, _, effect, floor = TRAITS[x]
            values[centre] = log_of_t(*self.centres(values, x))
            if self.paired:
                values[effect] = log_of_t(1.0, values[f"log_sigma_{effect}"])
            if self.curves:
                family = values[f"tau_{x}_p"][:, None], sd(values[f"log_sigma_tau_{x}"])[:, None]
                values[f"log_tau_{x}"] = truncated(*family, groups, low=floor)
                values[f"log_tau_{x}"] += self.trend[f"log_tau_{x}"]
                high, shape = np.inf if self.plates else self.ceiling[x], (count, len(self.orf))
                values[f"log_{x}"] = truncated(*self.members(values, x), shape, high=high)
                kept &= (values[f"log_{x}"] <= self.ceiling[x]).all(axis=1)
        return {name: array[kept] for name, array in values.items()}

    def _draw_failures(self, values, rng):
        phi = special.expit(self._by_condition(values["logit_failure"]))[:, self.condition]
        failed, same = np.ones(phi.shape, bool), np.equal.outer(self.group, self.group) * 1.0
        while (again := ~failed @ same == 0).any():
            failed[again] = rng.random(again.sum()) < phi[again]
        return failed
