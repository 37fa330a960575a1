"""The three models written from the paper with SciPy alone: their densities and their priors.

Nothing here is shared with the kernels. Values are a dict under the names of the store.
"""

import numpy as np
from scipy import stats

# Each global's Normal prior: the hyperparameters that are its mean and its precision.
HYPERPARAMETERS = {
    "log_P": ("P_mu", "eta_P"),
    "alpha": ("alpha_mu", "eta_alpha"),
    "beta": ("beta_mu", "eta_beta"),
    "nu_p": ("nu_mu", "eta_nu_p"),
    **{f"log_{x}_p": (f"{x}_mu", f"eta_{x}_p") for x in ("K", "r", "Z")},
    **{f"tau_{x}_p": (f"tau_{x}_mu", f"eta_tau_{x}_p") for x in ("K", "r")},
    **{
        f"log_sigma_{x}": (f"eta_{x}", f"psi_{x}")
        for x in ("K_o", "r_o", "Z", "gamma", "omega", "nu", "tau_K", "tau_r")
    },
}
TRAITS = (("K", "alpha", "gamma", 0.0, 0.0), ("r", "beta", "omega", 3.5, -np.inf))


def sd(log_precision):
    return np.exp(-0.5 * np.asarray(log_precision))


def normal(mean, log_precision, low=-np.inf, high=np.inf):
    """The arguments of `stats.truncnorm`."""
    scale = sd(log_precision)
    return (low - mean) / scale, (high - mean) / scale, mean, scale


def log_t(x, location, log_precision):
    """The density of x, where exp(x) is Student's t truncated to positive values."""
    arguments = 3, location, sd(log_precision)
    return np.sum(stats.t.logpdf(np.exp(x), *arguments) - stats.t.logsf(0, *arguments) + x)


def group_centres(values, centre, shift, effect):
    """By ORF and condition."""
    if "delta" not in values:
        return values[centre][..., None]
    query = values[centre] + np.asarray(values[shift])[..., None] + values["delta"] * values[effect]
    return np.stack([values[centre], query], axis=-1)


def by_culture(data, by_group):
    by_group = by_group.reshape(data.sizes["orf"], data.sizes["condition"])
    return by_group[data["culture_orf"].values, data["culture_condition"].values]


def expected_values(values, data):
    """The mean and the standard deviation of each density or fitness."""
    noise = by_culture(data, sd(values["log_nu"]))
    if "Z" in values:
        return np.exp(by_culture(data, group_centres(values, "Z", "alpha", "gamma"))), noise
    points = data["time_points"].values
    K, r = (np.repeat(np.exp(values[name]), points) for name in ("log_K", "log_r"))
    P, decay = np.exp(values["log_P"]), np.exp(-r * data["time"].values)
    return K * P / (K * decay + P * (1 - decay)), np.repeat(noise, points)


def log_posterior(values, data, priors):
    """With gamma and omega integrated out where delta is 0."""
    observed = data["fitness" if "Z" in values else "density"].values
    total = stats.norm.logpdf(observed, *expected_values(values, data)).sum()
    for name, (mean, precision) in HYPERPARAMETERS.items():
        if name in values:
            total += stats.norm.logpdf(values[name], priors[mean], priors[precision] ** -0.5).sum()
    total += stats.norm.logpdf(values["log_nu"], values["nu_p"], sd(values["log_sigma_nu"])).sum()
    if "delta" in values:
        total += stats.bernoulli.logpmf(values["delta"], priors["p"]).sum()
        for effect in {"gamma", "omega"} & set(values):
            total += log_t(values[effect][values["delta"] == 1], 1, values[f"log_sigma_{effect}"])
    if "Z" in values:
        return total + log_t(values["Z"], np.exp(values["log_Z_p"]), values["log_sigma_Z"])
    for x, shift, effect, ceiling, floor in TRAITS:
        total += log_t(values[f"{x}_o"], np.exp(values[f"log_{x}_p"]), values[f"log_sigma_{x}_o"])
        family = normal(values[f"tau_{x}_p"], values[f"log_sigma_tau_{x}"], low=floor)
        total += stats.truncnorm.logpdf(values[f"log_tau_{x}"], *family).sum()
        centres = by_culture(data, group_centres(values, f"{x}_o", shift, effect))
        group = normal(centres, by_culture(data, values[f"log_tau_{x}"]), high=ceiling)
        total += stats.truncnorm.logpdf(values[f"log_{x}"], *group).sum()
    return total


def draw_prior(model, priors, count, rng):
    """Independent draws of the globals, of one ORF, and of one culture in each condition."""
    conditions = 1 if model == "shm" else 2
    values = {}
    for name, (mean, precision) in HYPERPARAMETERS.items():
        if mean in priors:
            shape = (count, conditions) if "tau" in name else (count, 1)
            values[name] = rng.normal(priors[mean], priors[precision] ** -0.5, shape)

    def log_of_t(location, log_precision):
        t = stats.t(3, location, sd(log_precision))
        return np.log(t.isf(t.sf(0) * rng.random((count, 1))))

    values["log_nu"] = rng.normal(values["nu_p"], sd(values["log_sigma_nu"]), (count, conditions))
    if conditions == 2:
        values["delta"] = rng.random((count, 1)) < priors["p"]
        for effect in ("gamma",) if model == "ihm" else ("gamma", "omega"):
            values[effect] = log_of_t(1, values[f"log_sigma_{effect}"])
    if model == "ihm":
        return values | {"Z": log_of_t(np.exp(values["log_Z_p"]), values["log_sigma_Z"])}
    for x, shift, effect, ceiling, floor in TRAITS:
        centres = log_of_t(np.exp(values[f"log_{x}_p"]), values[f"log_sigma_{x}_o"])
        values[f"{x}_o"] = centres
        if conditions == 2:
            query = centres + values[shift] + values["delta"] * values[effect]
            centres = np.hstack([centres, query])
        family = normal(values[f"tau_{x}_p"], values[f"log_sigma_tau_{x}"], low=floor)
        values[f"log_tau_{x}"] = stats.truncnorm.rvs(*family, random_state=rng)
        group = normal(centres, values[f"log_tau_{x}"], high=ceiling)
        values[f"log_{x}"] = stats.truncnorm.rvs(*group, random_state=rng)
    return values
