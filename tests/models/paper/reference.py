"""Comparison with the reference posteriors, at the tolerances that come with them."""

import numpy as np
import pandas as pd

from qfaray.diagnostics.convergence import convergence


def global_draws(draws, parameter):
    name, _, condition = parameter.rstrip("]").partition("[")
    values = np.asarray(draws[name])
    return values[..., ["control", "query"].index(condition)] if condition else values


def misses(shared, stem, draws, orfs):
    """What lies outside the tolerances, in words. `draws` maps names to (chain, draw, ...)."""
    found = []
    table = pd.read_csv(shared / "reference" / f"{stem}_globals.tsv", sep="\t")
    for parameter, mean, sd in table[["parameter", "mean", "sd"]].itertuples(index=False):
        values = global_draws(draws, parameter)
        check = convergence(values)
        if not (check["r_hat"] <= 1.01 and check["ess_bulk"] >= 400):
            found.append(f"{parameter}: R-hat {check['r_hat']:.3f}, ESS {check['ess_bulk']:.0f}")
        if not (abs(values.mean() - mean) <= 0.25 * sd and abs(values.std() / sd - 1) <= 0.3):
            found.append(f"{parameter}: {values.mean():.4f} +- {values.std():.4f}")
    path = shared / "reference" / f"{stem}_orfs.tsv"
    if not path.exists():
        return found
    table = pd.read_csv(path, sep="\t", index_col="orf").loc[orfs]
    checks = [(name, name, 0.25 * table[f"{name}_sd"]) for name in ("K_o", "r_o")]
    for column, name, tolerance in checks + [("probability", "delta", 0.12)] * ("delta" in draws):
        error = (table[column] - np.asarray(draws[name]).mean(axis=(0, 1))).abs()
        found += [f"{column} of {orf}" for orf in error.index[~(error <= tolerance)]]
    return found
