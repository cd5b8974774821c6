"""The paths by which pickles name classes, which outlast the files that define them."""

from typing import TypeVar

_Named = TypeVar("_Named")


def public(thing: _Named) -> _Named:
    """Give an exported class or function the path `mtr.Name`, and a readable `help`."""
    # Loaded here, so that `import mtr` does not wait for NumPy.
    from mtr._support.introspection import make_readable

    thing.__module__ = "mtr"
    make_readable(thing)
    return thing


def stored(thing: _Named) -> _Named:
    """Give a private class that pickles hold the path `mtr._stored.Name`. List it there too."""
    thing.__module__ = "mtr._stored"
    return thing


class WithoutCaches:
    """A base for attrs classes whose pickles hold their fields, and nothing that they cached."""

    def __getstate__(self) -> dict[str, object]:
        declared = {field.name for field in getattr(self, "__attrs_attrs__", ())}
        return {name: value for name, value in vars(self).items() if name in declared}
