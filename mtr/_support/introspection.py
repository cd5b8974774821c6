"""What `help` and `inspect.signature` show of the public names.

Python spells a type alias out in full, so one `ArrayLike` fills several lines, and it lists an
inherited method last, however much it is used. `__annotations__` are left as they are.
"""

import functools
import inspect
import re
import types
import typing
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

_ARRAY_LIKE = typing.get_args(ArrayLike)
# The first heading of a docstring, with its underline.
_SECTION = re.compile(r"^\w[\w ]*\n-{3,}$", re.MULTILINE)


class _TypeName(str):
    """An annotation that prints without quotes."""

    def __repr__(self) -> str:
        return str(self)


def make_readable(thing: Any) -> None:
    """Shorten the signatures of a function or a class, and list a class's methods near its top."""
    if not isinstance(thing, type):
        _shorten_signature(thing)
        return
    for _, function in _functions_of(thing):
        _shorten_signature(function)
    # Python drops docstrings under -OO.
    if thing.__doc__ and (methods := _methods_section(thing)):
        text = inspect.cleandoc(thing.__doc__)
        if methods not in text:
            cut = heading.start() if (heading := _SECTION.search(text)) else len(text)
            thing.__doc__ = f"{text[:cut].rstrip()}\n\n{methods}\n\n{text[cut:]}".rstrip()


def _functions_of(kind: type) -> Iterator[tuple[str, Any]]:
    """Yield the package's methods that `help` shows for a class, those of its first base first."""
    for base in reversed(kind.__mro__):
        if base.__module__.partition(".")[0] == "mtr":
            for name, member in vars(base).items():
                function = getattr(member, "__func__", member)
                is_shown = not name.startswith("_") or name.endswith("__")
                if is_shown and inspect.isfunction(function) and function.__annotations__:
                    yield name, function


def _methods_section(kind: type) -> str:
    """Return each public method's call and the first line of its docstring."""
    lines = []
    for name in dict.fromkeys(name for name, _ in _functions_of(kind) if name[0] != "_"):
        method = getattr(kind, name)
        if callable(method):
            parameters = inspect.signature(method).parameters.values()
            bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
            purpose = (inspect.getdoc(method) or "").partition("\n")[0]
            lines += [f"{name}{inspect.Signature(bare)}", f"    {purpose}"]
    return "\n".join(["Methods", "-------", *lines]) if lines else ""


# Many classes inherit one method, and its signature need be shortened only once.
@functools.cache
def _shorten_signature(function: Any) -> None:
    signature = inspect.signature(function)
    function.__signature__ = signature.replace(
        parameters=[
            parameter.replace(annotation=_shortened(parameter.annotation))
            for parameter in signature.parameters.values()
        ],
        return_annotation=_shortened(signature.return_annotation),
    )


@functools.cache
def _shortened(annotation: Any) -> Any:
    """Return an annotation itself if it prints well, and otherwise its short name."""
    if annotation is inspect.Parameter.empty:
        return annotation
    name = _name_of(annotation)
    return annotation if name == inspect.formatannotation(annotation) else _TypeName(name)


def _name_of(annotation: Any) -> str:
    """Write a type as source code would: with aliases, and without the paths of modules."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if isinstance(annotation, str):
        return annotation
    if isinstance(annotation, typing.ForwardRef):
        return annotation.__forward_arg__
    if isinstance(annotation, list):
        return f"[{', '.join(map(_name_of, annotation))}]"
    if origin in (typing.Union, types.UnionType):
        if _ARRAY_LIKE and all(member in arguments for member in _ARRAY_LIKE):
            arguments = ("ArrayLike", *(a for a in arguments if a not in _ARRAY_LIKE))
        return " | ".join(map(_name_of, arguments))
    if origin is np.ndarray:
        return "ndarray"
    if origin is typing.Literal:
        return f"Literal[{', '.join(map(repr, arguments))}]"
    if origin is not None and arguments:
        return f"{_name_of(origin)}[{', '.join(map(_name_of, arguments))}]"
    if annotation is types.NoneType:
        return "None"
    return "..." if annotation is ... else getattr(annotation, "__name__", repr(annotation))
