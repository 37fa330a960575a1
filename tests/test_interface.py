"""The public interface is kept for good: `interface.json` may gain entries and never lose one.

After adding to the interface, record it with: python -m tests.test_interface
"""

import dataclasses
import inspect
import json
import logging
import re
import subprocess
import sys
import types
from pathlib import Path

import click
import pytest

import qfaray
from qfaray.cli.main import cli
from qfaray.engine.settings import Goal, Placement, Sampling
from qfaray.report.pages import server
from qfaray.screens.options import ReadOptions
from qfaray.workflow.options import Launch, TermOptions

PINNED = Path(__file__).with_name("interface.json")
SHORT = {"in_process": True, "progress": False, "warmup": 40, "thin": 1, "draws": 20}


def commands(group=cli, path="qfaray"):
    yield path, group
    context = click.Context(group)
    for name in group.list_commands(context) if isinstance(group, click.Group) else ():
        yield from commands(group.get_command(context, name), f"{path} {name}")


def arguments(function):
    """Positional arguments carry their position, and optional ones their default.

    The keywords that `documented` spells out are pinned once, as "options".
    """
    bare = types.FunctionType(
        function.__code__, {}, None, function.__defaults__, function.__closure__
    )
    bare.__kwdefaults__ = function.__kwdefaults__
    function = bare if hasattr(function, "__signature__") else function
    return [
        f"{'*' if p.kind is p.KEYWORD_ONLY else position}:{p.name}"
        + ("" if p.default is p.empty else f"={p.default!r}")
        if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
        else p.kind.description
        for position, p in enumerate(inspect.signature(function).parameters.values())
    ]


def calls():
    found = {"qfaray": qfaray.__all__, "qfaray.plots": qfaray.plots.__all__}
    found["routes"] = [
        start + name + end
        for start, names, end in (re.split(r"\{name:|\}", route) for route in server._ROUTES)
        for name in names.split("|")
    ]
    for prefix, module in (("qfaray", qfaray), ("qfaray.plots", qfaray.plots)):
        for name in module.__all__:
            if inspect.isfunction(value := getattr(module, name)):
                found[f"{prefix}.{name}"] = arguments(value)
    for kind in (qfaray.Run, qfaray.BackgroundFit):
        public = [name for name in dir(kind) if not name.startswith("_")]
        found[kind.__name__] = public
        for name in public:
            if inspect.isfunction(value := getattr(kind, name)):
                found[f"{kind.__name__}.{name}"] = arguments(value)
    for group in (TermOptions, Sampling, Goal, Placement, Launch, ReadOptions):
        found.setdefault("options", []).extend(field.name for field in dataclasses.fields(group))
    for path, command in commands():
        found[path + " flags"] = [
            flag for option in command.params for flag in option.opts + option.secondary_opts
        ]
    return found


def outputs(folder):
    control, query, truth = qfaray.simulate(orfs=10, replicates=3, time_points=6)
    jhm = qfaray.fit_jhm(control, query, out=folder / "jhm", **SHORT)
    both = qfaray.fit_two_stage(control, query, out=folder / "both", **SHORT)
    sets = folder / "sets.gmt"
    sets.write_text("set\tsome\t" + "\t".join(truth["orf"][:5]) + "\n")
    status = jhm.status()
    tables = {
        "import": qfaray.import_screen(control),
        "truth": truth,
        "JHM hits": jhm.hits(),
        "IHM hits": both.hits(),
        "summary": jhm.summary(),
        "history": jhm.history(),
        "fitness": jhm.fitness(),
        "baseline": qfaray.baseline(control, query),
        "compare": qfaray.compare(jhm, both),
        "enrich": qfaray.enrich(jhm, sets),
        "status": status,
        "status check": status["check"],
        "status goal": status["goal"],
        "settings": jhm.settings,
        "JHM variables": jhm.posterior().variables,
        "IHM variables": both.posterior().variables,
        "SHM variables": both.stages["control"].posterior().variables,
        "observations": jhm.observations().variables,
    }
    return {f"keys of {name}": list(table) for name, table in tables.items()}


def test_the_interface_is_the_pinned_one(tmp_path):
    found, pinned = calls() | outputs(tmp_path), json.loads(PINNED.read_text())
    assert {name: set(x) for name, x in found.items()} == {n: set(x) for n, x in pinned.items()}


@pytest.mark.parametrize(("path", "command"), list(commands()), ids=lambda x: str(x)[:30])
def test_every_help_has_an_example(path, command):
    assert "Example" in command.help and path in command.help.partition("Example")[2]


def modules_after(code):
    script = f"import sys, qfaray\n{code}\nprint(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_help_loads_nothing_heavy():
    loaded = modules_after(
        "from qfaray.cli.main import cli\ncli.main(['--help'], standalone_mode=False)"
    )
    assert not loaded & {"numpy", "pandas", "rich", "fsspec"}


def test_reading_a_run_loads_neither_ray_nor_numba():
    path = Path(__file__).parent / "fixtures" / "format_1"
    loaded = modules_after(f"run = qfaray.open_run({str(path)!r}); run.hits(); run.summary()")
    assert "xarray" in loaded and not loaded & {"ray", "numba"}


if __name__ == "__main__":
    import tempfile

    logging.disable()
    with tempfile.TemporaryDirectory() as scratch:
        now = calls() | outputs(Path(scratch))
    lines = (f"  {json.dumps(name)}: {json.dumps(entries)}" for name, entries in now.items())
    PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
