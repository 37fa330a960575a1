"""The lowest bulk ESS of the globals per CPU second, in qfaray, JAGS and NumPyro.

The peers' chains start at draws from qfaray's posterior. Each sampler has two rates: over its whole
command, and after its compilation and warm-up. qfaray's second is that of `resume`, Ray included.

python -m benchmarks.speed.against_peers [SCREEN ...] [PEER ...] runs only those.
"""

import shutil
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import qfaray
from benchmarks.speed import measuring
from benchmarks.speed.peers import jags, nuts
from benchmarks.studies import SHARED, WORK, show
from qfaray.diagnostics.convergence import convergence
from tests.models.paper.reference import misses

PLATE = SHARED / "data" / "plate15"
SCREENS = {
    "eight": [PLATE / "eight-replicates" / f"{name}.tsv" for name in ("control", "query")],
    "plate15": [PLATE / "ura3_raw.txt.gz", PLATE / "cdc13-1_raw.txt.gz"],
}
PEERS = {"JAGS": jags.sample, "NumPyro": nuts.sample}
CHAINS = 2
FURTHER_DRAWS = 1000
# Iterations of warm-up and of sampling.
LENGTHS = {
    ("eight", "JAGS"): (1000, 3000),
    ("eight", "NumPyro"): (1000, 4000),
    ("plate15", "JAGS"): (200, 600),
    ("plate15", "NumPyro"): (500, 700),
}


def columns(draws, names):
    """(chain, draw, global)."""
    return np.concatenate([np.atleast_3d(np.asarray(draws[name])) for name in names], axis=2)


def row(screen, sampler, draws, seconds, ours):
    """`seconds` are those of CPU before the draws, and for them."""
    check, own = convergence(draws), convergence(ours)
    gap = np.abs(draws.mean(axis=(0, 1)) - ours.mean(axis=(0, 1)))
    return {
        "Screens": screen,
        "Sampler": sampler,
        "CPU seconds": sum(seconds),
        "Lowest ESS": check["ess_bulk"].min(),
        "Highest R-hat": check["r_hat"].max(),
        "Converged": "yes" if check["r_hat"].max() <= 1.01 else "no",
        "ESS a second": check["ess_bulk"].min() / sum(seconds),
        "After warm-up": check["ess_bulk"].min() / seconds[1],
        "Median gap to ours (sd)": np.median(gap / ours.std(axis=(0, 1))),
        "Largest gap (MCSE)": (gap / np.hypot(check["mcse_mean"], own["mcse_mean"])).max(),
    }


def rate_after_warmup(screen, names):
    """The lowest ESS a CPU second of further draws in a copy of qfaray's run."""
    copy = WORK / f"{screen}-extended"
    shutil.rmtree(copy, ignore_errors=True)
    shutil.copytree(WORK / screen, copy)
    draws = qfaray.open_run(copy).status()["draws"]
    words = ["resume", str(copy), "--draws", str(draws + FURTHER_DRAWS)]
    cost = measuring.measure([sys.executable, "-m", "qfaray", *words], interval=0.2)
    further = columns(qfaray.open_run(copy).posterior(), names)[:, draws:]
    return convergence(further)["ess_bulk"].min() / cost.cpu_seconds


def run_peer(screen, peer, run, posterior, names):
    observed = run.observations()
    data = {
        "orf": observed["culture_orf"].values,
        "condition": observed["culture_condition"].values,
        "culture": np.repeat(np.arange(observed.sizes["culture"]), observed["time_points"].values),
        "time": observed["time"].values,
        "density": observed["density"].values,
    }
    # A start outside the neck of the funnel, where neither peer can move.
    usable = posterior["log_sigma_tau_r"].max("condition").sel(draw=posterior["culture_draw"])

    def chain(index):
        draw = int(usable["culture_draw"][usable[index].values.argmin()])
        point = posterior.isel(chain=index).sel(draw=draw, culture_draw=draw)
        start = {name: values.values.astype(float) for name, values in point.items()}
        folder = WORK / "peers" / f"{screen}-{peer}-{index}"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        lengths = LENGTHS[screen, peer]
        return PEERS[peer](folder, data, run.settings["priors"], start, names, index, *lengths)

    with ThreadPoolExecutor(CHAINS) as pool:
        draws, seconds = zip(*pool.map(chain, range(CHAINS)), strict=True)
    stacked = {name: np.stack([each[name] for each in draws]) for name in names}
    return columns(stacked, names), np.sum(seconds, axis=0)


def measure(screens=SCREENS, peers=PEERS):
    """Prints the comparison, and returns each screen's seconds and two ratios to the best peer."""
    nuts.install()
    rows, results = [], {}
    for screen in screens:
        run, cost = measuring.timed_fit(screen, "jhm", SCREENS[screen], interval=0.2)
        posterior = run.posterior().load()
        print(screen, "against the reference:", end=" ")
        print(misses(SHARED, f"jhm_{screen}", posterior, posterior["orf"].values) or "all within")
        names = [n for n, x in posterior.items() if not {"orf", "culture"} & set(x.dims)]
        ours = columns(posterior, names)
        rows.append(row(screen, "qfaray", ours, (0, cost.cpu_seconds), ours))
        rows[-1]["After warm-up"] = rate_after_warmup(screen, names)
        for peer in peers:
            rows.append(row(screen, peer, *run_peer(screen, peer, run, posterior, names), ours))
        own, *others = rows[-1 - len(peers) :]
        rates = "ESS a second", "After warm-up"
        results[screen] = cost.seconds, [own[r] / max(peer[r] for peer in others) for r in rates]
    show("Against JAGS and NumPyro", rows)
    return results


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - {*SCREENS, *PEERS}:
        raise SystemExit(f"{unknown.pop()} is none of {', '.join([*SCREENS, *PEERS])}")
    measure(*([name for name in known if name in sys.argv] or known for known in (SCREENS, PEERS)))
