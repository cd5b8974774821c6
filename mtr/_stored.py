"""What old pickles call the classes that have moved since."""

import importlib
import sys
from types import ModuleType

# By module and name of 0.1.0: the module that has the class today.
_MOVED = {
    "_trial.results": {"ArmSize": "_trial.figures", "Result": "_trial.figures"},
}


class _Alias(ModuleType):
    def __getattr__(self, name: str) -> object:
        if (home := _MOVED[self.__name__.removeprefix("mtr.")].get(name)) is None:
            raise AttributeError(name)
        return getattr(importlib.import_module(f"mtr.{home}"), name)


sys.modules.update({f"mtr.{old}": _Alias(f"mtr.{old}") for old in _MOVED})
