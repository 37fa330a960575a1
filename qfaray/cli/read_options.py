"""The flags that say how screens are read, shared by every command that reads one."""

import functools
from collections.abc import Callable
from typing import Any

import click

from qfaray.screens.flags import READING_FLAGS


def read_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the reading flags to a command, which gets those given as a `read_options` dict."""

    @functools.wraps(command)
    def gathered(*arguments: Any, **keywords: Any) -> Any:
        given = {name: value for name in READING_FLAGS if (value := keywords.pop(name))}
        return command(*arguments, read_options=given, **keywords)

    for name, (metavar, description) in reversed(READING_FLAGS.items()):
        kind: dict[str, Any] = {"multiple": True} if metavar else {"is_flag": True}
        flag = "--" + name.replace("_", "-")
        click.option(flag, metavar=metavar, help=description, **kind)(gathered)
    return gathered
