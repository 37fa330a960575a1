"""One chain of NUTS with default settings, delta summed out and log tau_r non-centred.

It runs in an environment of its own: python numpyro_jhm.py FOLDER
"""

import json
import sys
import time
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import distributions as dist
from numpyro.distributions import constraints

numpyro.enable_x64()


def sd(log_precision):
    return jnp.exp(-0.5 * log_precision)


def free(name, support, shape):
    return numpyro.sample(name, dist.ImproperUniform(support, (), shape))


def positive_t(name, location, log_precision, count):
    value = free(f"exp_{name}", constraints.positive, (count,))
    u = location / sd(log_precision) / 3**0.5
    above_zero = 0.5 + (u / (1 + u * u) + jnp.arctan(u)) / jnp.pi
    density = dist.StudentT(3, location, sd(log_precision)).log_prob(value)
    numpyro.factor(f"{name}_prior", density - jnp.log(above_zero))
    return jnp.log(value)


def below(ceiling, value, mean, scale):
    truncation = jax.scipy.special.log_ndtr((ceiling - mean) / scale)
    return dist.Normal(mean, scale).log_prob(value) - truncation


def model(data, normal_priors, p, orfs):
    g = {
        name: numpyro.sample(name, dist.Normal(mean, precision**-0.5).expand([2] * ("tau" in name)))
        for name, (mean, precision) in normal_priors.items()
    }
    orf, condition, culture = data["orf"], data["condition"], data["culture"]
    log_tau = {"K": free("log_tau_K", constraints.positive, (orfs, 2))}
    numpyro.factor("tau_K", below(0, -log_tau["K"], -g["tau_K_p"], sd(g["log_sigma_tau_K"])))
    standard = numpyro.sample("standard_tau_r", dist.Normal().expand([orfs, 2]))
    log_tau["r"] = g["tau_r_p"] + sd(g["log_sigma_tau_r"]) * standard
    family = dist.Normal(g["nu_p"], sd(g["log_sigma_nu"]))
    log_nu = numpyro.sample("log_nu", family.expand([orfs, 2]))
    by_delta, members = jnp.log(jnp.array([[1 - p], [p]])), {}
    for x, shift, effect, ceiling in (("K", "alpha", "gamma", 0.0), ("r", "beta", "omega", 3.5)):
        base = positive_t(f"{x}_o", jnp.exp(g[f"log_{x}_p"]), g[f"log_sigma_{x}_o"], orfs)
        size = positive_t(effect, 1.0, g[f"log_sigma_{effect}"], orfs)
        members[x] = free(f"log_{x}", constraints.less_than(ceiling), (len(orf),))
        centres = base[orf] + condition * (g[shift] + jnp.array([[0], [1]]) * size[orf])
        densities = below(ceiling, members[x], centres, sd(log_tau[x])[orf, condition])
        by_delta += jax.ops.segment_sum(densities.T, orf, orfs, indices_are_sorted=True).T
    numpyro.factor("cultures", jax.nn.logsumexp(by_delta, axis=0))
    K, r = jnp.exp(members["K"])[culture], jnp.exp(members["r"])[culture]
    fitted = K / (1 + (K * jnp.exp(-g["log_P"]) - 1) * jnp.exp(-r * data["time"]))
    noise = sd(log_nu)[orf, condition][culture]
    numpyro.sample("density", dist.Normal(fitted, noise), obs=data["density"])


def main(folder):
    job = json.loads((folder / "job.json").read_text())
    data, start = dict(np.load(folder / "data.npz")), dict(np.load(folder / "start.npz"))
    start |= {f"exp_{name}": np.exp(start[name]) for name in ("K_o", "r_o", "gamma", "omega")}
    spread = np.exp(-0.5 * start["log_sigma_tau_r"])
    start["standard_tau_r"] = (start["log_tau_r"] - start["tau_r_p"]) / spread
    arguments = data, job["normal_priors"], job["p"], len(start["delta"])
    strategy = numpyro.infer.init_to_value(values=start)
    kernel = numpyro.infer.NUTS(lambda: model(*arguments), init_strategy=strategy)
    chain = numpyro.infer.MCMC(kernel, num_warmup=job["warmup"], num_samples=job["draws"])
    chain.warmup(jax.random.key(job["seed"]))
    began = time.process_time()
    chain.run(chain.post_warmup_state.rng_key)
    draws = {name: np.asarray(chain.get_samples()[name]) for name in job["normal_priors"]}
    np.savez(folder / "draws.npz", seconds=[began, time.process_time() - began], **draws)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
