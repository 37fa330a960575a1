"""The flags that the commands that fit share."""

from collections.abc import Callable
from typing import Any

import click

from qfaray.option_help import OPTION_HELP
from qfaray.vocabulary import LEARN, MEASURES

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def together(*decorators: Decorator) -> Decorator:
    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def option(flags: str, **kind: Any) -> Decorator:
    """A flag with the description that its keyword has in Python."""
    keyword = flags.partition("/")[0].removeprefix("--").replace("-", "_")
    return click.option(flags, help=OPTION_HELP[keyword], **kind)


def _count(flag: str, least: int = 1) -> Decorator:
    return option(flag, type=click.IntRange(min=least), metavar="N")


def _number(flag: str) -> Decorator:
    return option(flag, type=float, metavar="X")


def _switch(name: str, default: bool | None = None) -> Decorator:
    return option(f"--{name}/--no-{name}", default=default)


def _probability(text: str) -> float | str:
    try:
        return text if text == LEARN else float(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is neither a probability nor {LEARN!r}") from None


priors_option = option("--priors", metavar="FILE")
p_option = option("--p", type=_probability, metavar="X")
term_options = together(_switch("plate-effects"), _switch("failed-spots"))
sampling_options = together(
    _count("--chains"), _count("--seed", least=0), _count("--warmup", least=0), _count("--thin")
)
goal_options = together(
    _count("--draws"),
    _number("--max-r-hat"),
    _number("--min-ess"),
    _number("--max-mcse"),
    _count("--max-draws"),
    _number("--max-minutes"),
    _switch("keep-going"),
)
placement_options = together(
    _count("--shards"),
    option("--address", metavar="URL"),
    option("--in-process", is_flag=True),
    _switch("progress", default=True),
)
detach_option = option("--detach", is_flag=True)
measure_option = option(
    "--measure",
    type=click.Choice(MEASURES, case_sensitive=False),
    metavar="NAME",
    default="fitness",
)
