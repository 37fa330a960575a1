"""The flags that the commands that fit share, and their exit status."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from qfaray.vocabulary import MEASURES

if TYPE_CHECKING:
    from qfaray.api.runs import Run

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def together(*decorators: Decorator) -> Decorator:
    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _count(flag: str, description: str, least: int = 1) -> Decorator:
    return click.option(flag, type=click.IntRange(min=least), metavar="N", help=description)


def _number(flag: str, description: str) -> Decorator:
    return click.option(flag, type=float, metavar="X", help=description)


def _probability(text: str) -> float | str:
    try:
        return text if text == "learn" else float(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is neither a probability nor 'learn'") from None


p_option = click.option(
    "--p",
    type=_probability,
    metavar="X",
    help="Prior probability that an ORF interacts (default 0.05), or 'learn' to sample it.",
)
term_options = together(
    click.option(
        "--plate-effects/--no-plate-effects",
        default=None,
        help="Model each plate's effect on growth, its inoculum and the positions on it.",
    ),
    click.option(
        "--failed-spots/--no-failed-spots",
        default=None,
        help="Allow for cultures that were not pinned or were contaminated.",
    ),
)
sampling_options = together(
    _count("--chains", "Chains, started apart (default 4)."),
    _count("--seed", "The same seed gives the same draws (default 0).", least=0),
    _count("--warmup", "Sweeps that adapt and are not kept.", least=0),
    _count("--thin", "Sweeps from one kept draw to the next."),
)
goal_options = together(
    _count("--draws", "End with exactly N draws a chain, not when the thresholds are met."),
    _number("--max-r-hat", "Threshold: R-hat of every global (default 1.01)."),
    _number("--min-ess", "Threshold: bulk ESS of every global (default 400)."),
    _number("--max-mcse", "Threshold: error of 99% of the ORFs' probabilities (default 0.05)."),
    _count("--max-draws", "Cap: give up at N draws a chain (default 10000)."),
    _number("--max-minutes", "Cap: checkpoint and end after this long."),
)
placement_options = together(
    _count("--shards", "Split the ORFs among N actors. By default the free CPUs decide."),
    click.option("--address", metavar="URL", help="Use this Ray cluster, not a private Ray."),
    click.option("--in-process", is_flag=True, help="Run without Ray, with the same draws."),
    click.option("--progress/--no-progress", default=True, help="Show speed and time left."),
)
measure_option = click.option(
    "--measure",
    type=click.Choice(MEASURES, case_sensitive=False),
    metavar="NAME",
    default="fitness",
    help="What to compare: fitness (MDR x MDP, the default), K, r, MDR or MDP.",
)
detach_option = click.option(
    "--detach", is_flag=True, help="Leave the run to the cluster at --address, and return."
)


def exit_status(run: "Run") -> int:
    from qfaray.engine.control import INTERRUPTED
    from qfaray.store.lease import FINISHED

    status = run.status()
    if status["state"] == FINISHED or click.get_current_context().params.get("detach"):
        return 0
    return 130 if status["cause"] == INTERRUPTED else 3
