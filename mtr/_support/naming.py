"""The paths by which pickles name classes, which outlast the files that define them."""

from typing import Any, TypeVar

_Named = TypeVar("_Named")


def public(thing: _Named) -> _Named:
    """Give an exported class or function the path `mtr.Name`."""
    thing.__module__ = "mtr"
    return thing


def stored(thing: _Named) -> _Named:
    """Give a private class that pickles hold the path `mtr._stored.Name`. List it there too."""
    thing.__module__ = "mtr._stored"
    return thing


class StoredFields:
    """A base for attrs classes without slots, whose pickles hold their fields and no cache.

    A field that an earlier release lacked takes its default, and one that has gone is dropped. For
    any other change, override `upgraded`.
    """

    @classmethod
    def upgraded(cls, state: dict[str, Any]) -> dict[str, Any]:
        """Turn the fields that any release stored into today's."""
        return state

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: vars(self)[field.name] for field in self._stored_fields()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = self.upgraded(state)
        given = {f.alias: state[f.name] for f in self._stored_fields() if f.name in state}
        type(self).__init__(self, **given)

    @classmethod
    def _stored_fields(cls) -> list[Any]:
        return [field for field in getattr(cls, "__attrs_attrs__", ()) if field.init]
