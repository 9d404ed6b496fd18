"""The reference of commands, from their own help."""

import inspect
import re
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

import typer

from frametie.cli.main import app
from frametie.cli.selection import OPTIONS
from manual.tables import table

EVERYWHERE = {"db", "json"}
SELECTING = {f"query_{key}" for key in OPTIONS}


def markdown() -> str:
    found = dict(commands(typer.main.get_command(app)))
    summary = table(
        ["command", "what it does"],
        [
            (f"[`{name}`](#{name.replace(' ', '-')})", _help(each)[0])
            for name, each in found.items()
        ],
    )
    selecting = [each for each in found["observations"].params if each.name in SELECTING]
    parts = [
        "## All commands",
        summary,
        "## Selection options",
        "Commands that take a SELECTION have these options, which [queries](queries.md) explains.",
        table(["option", "meaning"], map(_row, selecting)),
        *(_section(name, command) for name, command in found.items()),
    ]
    return "\n\n".join(parts)


def commands(group: Any, above: tuple[str, ...] = ()) -> Iterator[tuple[str, Any]]:
    """Each command under its whole name, such as `runs list`."""
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, (*above, name))
        elif not command.hidden:
            yield " ".join((*above, name)), command


def _section(name: str, command: Any) -> str:
    own = [each for each in command.params if each.name not in EVERYWHERE | SELECTING]
    usage = [_written(each) for each in own if each.param_type_name == "argument"]
    if any(each.name in SELECTING for each in command.params):
        usage.append("[SELECTION]")
    if any(each.param_type_name == "option" for each in own):
        usage.append("[OPTIONS]")
    explained = [each for each in own if each.param_type_name == "option" or each.help]
    parts = [
        f"## {name}",
        f"```text\n{' '.join(['frametie', name, *usage])}\n```",
        *_help(command),
        table(["argument or option", "meaning"], map(_row, explained)),
    ]
    return "\n\n".join(filter(None, parts))


def _help(command: Any) -> list[str]:
    return _with_code(inspect.cleandoc(command.help or "").replace("\b", "")).split("\n\n")


def _written(parameter: Any) -> str:
    value = parameter.metavar or parameter.name.rstrip("_").upper()
    if parameter.param_type_name == "argument":
        value += "..." if parameter.nargs == -1 and "..." not in value else ""
        return value if parameter.required or value.startswith("[") else f"[{value}]"
    flags = ", ".join([*parameter.opts, *parameter.secondary_opts])
    return flags if parameter.is_flag else f"{flags} {value}"


def _row(parameter: Any) -> tuple[str, str]:
    meaning = [_with_code(parameter.help or "")]
    if get_origin(kind := parameter.type_descriptor.annotation) is Literal:
        meaning.append(f"One of {', '.join(f'`{each}`' for each in get_args(kind))}.")
    if parameter.required and parameter.param_type_name == "option":
        meaning.append("Required.")
    elif parameter.default not in (None, "", (), []) and not isinstance(parameter.default, bool):
        meaning.append(f"The default is `{parameter.default}`.")
    return f"`{_written(parameter)}`", " ".join(meaning)


def _with_code(text: str) -> str:
    """Flags as code, which they cannot be in a terminal."""
    return re.sub(r"(`[^`]*`)|(?<![\w-])--[a-z][\w-]*", lambda m: m[1] or f"`{m[0]}`", text)
