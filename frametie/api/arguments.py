"""Checking the arguments of a call to the API against its signature and annotations."""

import builtins
import difflib
import functools
import inspect
import numbers
import os
import reprlib
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, ParamSpec, TypeVar, Union, get_args, get_origin

from archive.base.errors import FrametieError

P = ParamSpec("P")
R = TypeVar("R")

# NumPy's numbers count as numbers, and anything with `__fspath__` as a path.
BROADER: dict[Any, Any] = {int: numbers.Integral, float: numbers.Real, Path: os.PathLike}
IN_WORDS = {
    str: "text",
    int: "a whole number",
    float: "a number",
    bool: "True or False",
    NoneType: "None",
    Path: "a path",
    Mapping: "a dict",
    Callable: "a function",
}


def checked(function: Callable[P, R]) -> Callable[P, R]:
    """Make a wrong keyword, a wrong type and a fault of the disk each raise `FrametieError`."""
    signature = inspect.signature(function)
    title = function.__name__.replace("__init__", function.__qualname__.partition(".")[0])

    @functools.cache
    def annotation_of(name: str) -> Any:
        written = signature.parameters[name].annotation
        if not isinstance(written, str):
            return Any if written is inspect.Parameter.empty else written
        return eval(written, {}, _Names(inspect.unwrap(function).__globals__))

    @functools.wraps(function)
    def call(*positional: P.args, **keywords: P.kwargs) -> R:
        for name, value in _bind(signature, title, positional, keywords).items():
            kind, expected = signature.parameters[name].kind, annotation_of(name)
            if kind is inspect.Parameter.VAR_KEYWORD:
                continue  # they are the keys of a selection or of options, which check themselves
            for each in value if kind is inspect.Parameter.VAR_POSITIONAL else [value]:
                if not _is_a(each, expected):
                    raise FrametieError(
                        f"{title}: `{name}` must be {_in_words(expected)}, "
                        f"not {reprlib.repr(each)}."
                    )
        try:
            return function(*positional, **keywords)
        except BrokenPipeError:  # the reader of the output has left, which is no fault
            raise
        except OSError as error:  # a full disk, above all
            raise FrametieError(str(error)) from error

    return call


def refuse_unknown(title: str, given: Iterable[str], known: Collection[str]) -> None:
    """Raise for the first keyword that is not known, and suggest the nearest one that is."""
    for keyword in given:
        if keyword not in known:
            close = difflib.get_close_matches(keyword, known, n=1)
            hint = f"did you mean `{close[0]}`?" if close else f"it has {', '.join(known)}."
            raise FrametieError(
                f"{title} has no argument `{keyword}`; {hint if known else 'it takes none.'}"
            )


def _bind(
    signature: inspect.Signature, title: str, positional: Any, keywords: Mapping[str, Any]
) -> Mapping[str, Any]:
    parameters = signature.parameters.values()
    if all(each.kind is not each.VAR_KEYWORD for each in parameters):
        named = [p.name for p in parameters if p.kind is not p.VAR_POSITIONAL and p.name != "self"]
        refuse_unknown(title, keywords, named)
    try:
        return signature.bind(*positional, **keywords).arguments
    except TypeError as error:
        raise FrametieError(f"{title}: {error}.") from None


class _Unimported:
    """Stands for a class that a module imports for type checkers alone, so as to start quickly.

    A value is one of these if one of its own classes has the same name.
    """


class _Names(dict[str, Any]):
    def __missing__(self, name: str) -> Any:
        return getattr(builtins, name, None) or type(name, (_Unimported,), {})


def _is_a(value: Any, expected: Any) -> bool:
    origin, parts = get_origin(expected) or expected, get_args(expected)
    if origin in (Union, UnionType):
        return any(_is_a(value, part) for part in parts)
    if origin is Literal:
        return isinstance(value, str | int) and value in parts
    if origin is Any or not isinstance(origin, type):
        return True
    if issubclass(origin, _Unimported):
        return any(kind.__name__ == origin.__name__ for kind in type(value).__mro__)
    if origin is bool:
        return type(value).__name__ == "bool"  # Python's or NumPy's
    if isinstance(value, bool) and origin in (int, float):
        return False
    if len(parts) == 1 and issubclass(origin, Iterable):
        if isinstance(value, str) or not isinstance(value, Iterable):
            return False
        # Any array will do for a list. An iterator is not looked into, which would use it up.
        return not isinstance(value, list | tuple | set) or all(_is_a(v, parts[0]) for v in value)
    return isinstance(value, BROADER.get(origin, origin))


def _in_words(expected: Any) -> str:
    origin, parts = get_origin(expected) or expected, get_args(expected)
    if origin in (Union, UnionType):
        return " or ".join(map(_in_words, parts))
    if origin is Literal:
        return " or ".join(map(repr, parts))
    if len(parts) == 1 and issubclass(origin, Iterable):
        return f"a list (each item {_in_words(parts[0])})"
    return IN_WORDS.get(origin) or f"a {origin.__name__}"
