"""One chain of the JHM through the `jags` command, with its default samplers."""

import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

MODEL = Path(__file__).with_name("jhm.bug")


def _dump(path, values):
    lines = []
    for name, value in values.items():
        if isinstance(value, str):
            lines.append(f'"{name}" <- "{value}"')
            continue
        text = f"c({', '.join(map(repr, np.ravel(value, order='F').tolist()))})"
        if np.ndim(value) == 2:
            text = f"structure({text}, .Dim = c{np.shape(value)})"
        lines.append(f'"{name}" <- {text}')
    path.write_text("\n".join(lines) + "\n")


def sample(folder, data, priors, start, names, seed, warmup, draws):
    """Returns the draws of the globals in `names`, and the CPU seconds before them and for them."""
    indices = {name: data[name] + 1 for name in ("orf", "condition", "culture")}
    _dump(folder / "data.R", data | indices | priors | {"orfs": len(start["delta"])})
    start = dict(start) | {".RNG.name": "base::Mersenne-Twister", ".RNG.seed": seed + 1}
    for name in ("K_o", "r_o", "gamma", "omega"):
        start[f"exp_{name}"] = np.exp(start.pop(name))
    _dump(folder / "start.R", start)
    (folder / "jhm.bug").write_text(MODEL.read_text())
    commands = [
        *('model in "jhm.bug"', 'data in "data.R"', "compile", 'parameters in "start.R"'),
        *("initialize", f"adapt {warmup}", *(f"monitor {name}" for name in names)),
        *(f"update {draws}", "coda *", "update 1", "exit"),  # the second update marks the time
    ]
    (folder / "script").write_text("\n".join(commands) + "\n")
    command = ["stdbuf", "-oL", "jags", "script"]
    with psutil.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        began, ended = (
            sum(process.cpu_times()[:2]) for line in process.stdout if line.startswith("Updating")
        )
    index = pd.read_csv(folder / "CODAindex.txt", sep=r"\s+", header=None)[0].str.split("[").str[0]
    values = np.loadtxt(folder / "CODAchain1.txt")[:, 1].reshape(len(index), draws)
    return {name: values[index == name].T.squeeze() for name in names}, (began, ended - began)
