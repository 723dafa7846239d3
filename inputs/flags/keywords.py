"""What a Python function needs in order to take rows of the table as `**keywords`."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, get_args, get_type_hints

from flickergen.design.errors import unknown_name

_Function = TypeVar("_Function", bound=Callable[..., Any])


def listing_keywords(function: _Function) -> _Function:
    """Spell out `**keywords: Unpack[Rows]` in the signature, for `help` and a notebook's completion."""
    signature = inspect.signature(function)
    *own, rest = signature.parameters.values()
    (rows,) = get_args(rest.annotation)
    listed = [
        inspect.Parameter(keyword, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=hint)
        for keyword, hint in get_type_hints(rows).items()
    ]
    function.__signature__ = signature.replace(parameters=own + listed)  # type: ignore[attr-defined]
    return function


def given_to(function: Callable[..., Any], keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords that have a value. Refuses one that `function` does not list."""
    known = inspect.signature(function).parameters
    for keyword in keywords:
        if keyword not in known:
            raise unknown_name("The keyword", keyword, known)
    return {keyword: value for keyword, value in keywords.items() if value is not None}
