"""Do the jumps cross? Single nearly dead ORFs, with the globals and nu fixed, against quadrature.

python -m benchmarks.accuracy.hard_orfs RUN [GENE ...]
where RUN is a finished fit of the paper's JHM.
The default genes are from the genome-wide curves.
"""

import sys

import numpy as np
from scipy import special, stats

import qfaray
from benchmarks.studies import show
from qfaray.diagnostics.convergence import convergence
from qfaray.models.paper.structure import STRUCTURES
from tests.models.paper import density as paper
from tests.models.paper.quadrature import BOUNDS, crowded
from tests.models.paper.sampler import held_sampler

GENES = ["PAC10", "SIR4", "YOR312C", "YOL058W", "CSE2", "SIR3", "STE2", "RSC2"]
DRAWS = 8_000
# A sick group's log tau K falls off steeply from its floor, where Gauss's nodes crowd.
NODES, WEIGHTS = np.polynomial.legendre.leggauss(32)
LOG_TAUS, WIDTHS = (4.5 * (NODES + 1), np.arange(-7.75, 15, 0.5)), (WEIGHTS, 1.0)


def one_orf(data, position):
    cultures = data["culture_orf"].values == position
    points = np.repeat(cultures, data["time_points"].values)
    alone = data.isel(orf=[position], culture=cultures, observation=points)
    return alone.assign(culture_orf=alone["culture_orf"] * 0)


def sampled(data, values, log_nu):
    """Draws of delta, and of whether the control's r is loose, by chain."""
    draws = held_sampler("jhm", data, values, log_nu, chains=4).draws(DRAWS, thin=4)
    return np.array([draws["delta"][..., 0], draws["log_tau_r"][..., 0, 0] < 2], float)


def cell_masses(edges, centres, log_taus, ceiling):
    """[centre and precision, cell], under the truncated Normal."""
    centre, log_tau = (x.ravel()[:, None] for x in np.meshgrid(centres, log_taus, indexing="ij"))
    z = (edges - centre) / paper.sd(log_tau)
    below, above = special.ndtr(z), special.ndtr(-z)
    mass = np.where(z[:, 1:] < 0, np.diff(below), -np.diff(above))
    return mass / np.maximum(special.ndtr((ceiling - centre) / paper.sd(log_tau)), 1e-300)


def group_evidence(data, condition, values, log_nu, centres):
    """[K centre, r centre, whether r is loose], with cultures and precisions integrated out."""
    edges = [np.linspace(-14, 0, 801), crowded(-8, 0.5, 3.5, 1.0, 801)]
    K, r = (np.exp(0.5 * (edge[1:] + edge[:-1])) for edge in edges)
    masses, priors = [], []
    for (x, ceiling, floor), edge, centre, taus, widths in zip(
        BOUNDS, edges, centres, LOG_TAUS, WIDTHS, strict=True
    ):
        masses.append(cell_masses(np.r_[-np.inf, edge[1:]], centre, taus, ceiling))
        family = values[f"tau_{x}_p"][condition], paper.sd(values[f"log_sigma_tau_{x}"][condition])
        priors.append(widths * stats.truncnorm.pdf(taus, *paper.normal(*family, low=floor)))
    total, P, ends = 0.0, np.exp(values["log_P"]), np.cumsum(data["time_points"].values)
    for culture in np.flatnonzero(data["culture_condition"].values == condition):
        squares = 0.0
        for n in range(ends[culture] - int(data["time_points"][culture]), ends[culture]):
            decay = np.exp(-r * float(data["time"][n]))
            fitted = P / (decay + np.outer(P / K, 1 - decay))
            squares = squares + (float(data["density"][n]) - fitted) ** 2
        likelihood = np.exp(-0.5 * np.exp(log_nu) * (squares - squares.min()))
        total = total + np.log(masses[0] @ likelihood @ masses[1].T + 1e-300)
    shape = len(centres[0]), len(LOG_TAUS[0]), len(centres[1]), len(LOG_TAUS[1])
    evidence = np.exp(total - total.max()).reshape(shape)
    loose = np.stack([LOG_TAUS[1] >= 2, LOG_TAUS[1] < 2], axis=1) * priors[1][:, None]
    return np.einsum("aibj,i,jl->abl", evidence, priors[0], loose, optimize=True)


def exact(data, values, log_nu, p):
    """The probabilities that delta is 1 and that the control's r is loose."""
    base = [
        np.union1d(crowded(-11, values["log_K_p"], 0.5, 0.3, 50), np.arange(-10.5, -2.5, 0.1)),
        crowded(-8, values["log_r_p"], 3.2, 0.1, 80),
    ]
    shifted = [base[0] + values["alpha"], base[1] + values["beta"]]
    control = group_evidence(data, 0, values, log_nu[0], base)
    query = group_evidence(data, 1, values, log_nu[1], shifted).sum(axis=2)
    spread = []
    for axis, x in enumerate("Kr"):
        effect, widths = paper.TRAITS[x][2], np.gradient(base[axis])
        prior = paper.log_t(base[axis], np.exp(values[f"log_{x}_p"]), values[f"log_sigma_{x}_o"])
        control *= np.expand_dims(np.exp(prior) * widths, (1 - axis, 2))
        gaps = base[axis] - base[axis][:, None]
        t = stats.t(3, 1, paper.sd(values[f"log_sigma_{effect}"]))
        spread.append(t.pdf(np.exp(gaps)) * np.exp(gaps) / t.sf(0) * widths)
    by_delta = np.stack([(1 - p) * query, p * spread[0] @ query @ spread[1].T])
    mass = np.einsum("abl,dab->dl", control, by_delta)
    return mass[1].sum() / mass.sum(), mass[:, 1].sum() / mass.sum()


def main(path, *genes):
    run, rows = qfaray.open_run(path), []
    data, means = run.observations(), run.moments().mean("chain")
    values = {name: means[f"{name}_mean"].values for name, *_ in STRUCTURES["jhm"].globals()}
    for gene in genes or GENES:
        position = np.flatnonzero((data["gene"] == gene) | (data["orf"] == gene))[0]
        alone, log_nu = one_orf(data, position), means["log_nu_mean"].values[position]
        row = {"Gene": gene}
        truths = exact(alone, values, log_nu, run.settings["priors"]["p"])
        for name, draws, truth in zip(
            ("delta", "loose r"), sampled(alone, values, log_nu), truths, strict=True
        ):
            row[f"P({name})"] = f"{draws.mean():.3f} ({convergence(draws)['mcse_mean']:.3f})"
            row[f"Quadrature ({name})"] = f"{truth:.3f}"
        rows.append(row)
    show("Single ORFs against quadrature; Monte Carlo errors in brackets", rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
