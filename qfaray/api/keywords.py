"""The keywords of the fitting functions, for editors, type checkers and help().

None always stands for the default.
"""

import inspect
import textwrap
from collections.abc import Callable, Sequence
from typing import Any, Literal, TypedDict, TypeVar, get_args

from qfaray.models.paper.priors import PriorsSource
from qfaray.option_help import OPTION_HELP
from qfaray.screens.flags import READING_FLAGS
from qfaray.screens.options import ReadKeywords
from qfaray.vocabulary import Contrasts, Location, Probability

Function = TypeVar("Function", bound=Callable[..., Any])


class RunKeywords(TypedDict, total=False):
    """When a run ends, and where it runs."""

    draws: int | None
    max_r_hat: float | None
    min_ess: float | None
    max_mcse: float | None
    max_draws: int | None
    max_minutes: float | None
    keep_going: bool | None
    shards: int | None
    address: str | None
    in_process: bool | None
    progress: bool | None
    detach: bool | None


class ModelKeywords(TypedDict, total=False):
    """What fixes the draws."""

    plate_effects: bool | None
    failed_spots: bool | None
    chains: int | None
    seed: int | None
    warmup: int | None
    thin: int | None


class FitKeywords(ModelKeywords, RunKeywords, ReadKeywords, total=False):
    pass


class AnalyseKeywords(FitKeywords, total=False):
    model: Literal["jhm", "ihm", "two-stage", "mhm"] | None
    priors: PriorsSource
    p: Probability
    measure: str | None
    fdr: float | None
    min_effect: float | None
    reference: str | None
    contrast: Contrasts
    linked_to: str | Sequence[str] | None
    linked_kb: float | None
    annotation: Location | Sequence[Location] | None
    ontology: Location | None


def documented(function: Function) -> Function:
    """Spell out a function's `**options: Unpack[...]` in its docstring and its signature.

    Notebooks complete from the signature, and do not look into `Unpack`.
    """
    signature = inspect.signature(function)
    *named, rest = signature.parameters.values()
    keywords = [
        inspect.Parameter(name, rest.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in get_args(rest.annotation)[0].__annotations__.items()
    ]
    meanings = OPTION_HELP | {name: text for name, (_, text) in READING_FLAGS.items()}
    entries = [
        f"{each.name}\n{textwrap.indent(textwrap.fill(meanings[each.name], 88), '    ')}"
        for each in (*named, *keywords)
        if each.name in meanings and each.kind is each.KEYWORD_ONLY
    ]
    text = inspect.cleandoc(function.__doc__ or "")
    function.__doc__ = "\n".join([text, "", "Parameters", "----------", *entries])
    whole = signature.replace(parameters=[*named, *keywords, rest])
    function.__signature__ = whole  # type: ignore[attr-defined]
    return function
