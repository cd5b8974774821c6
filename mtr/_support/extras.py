"""Optional packages, loaded on use."""

import importlib
from types import ModuleType

_EXTRAS = {
    "scipy": "scipy",
    "matplotlib": "plot",
    "openpyxl": "excel",
    "python_calamine": "excel",
    "pyreadstat": "formats",
    "pyarrow": "formats",
    "sklearn": "learn",
}
# Packages that are installed under another name than they are imported by.
_INSTALLED_AS = {"sklearn": "scikit-learn"}


def require(module: str, purpose: str) -> ModuleType:
    """Import an optional module, or say which extra brings it."""
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ImportError as error:
        extra = f", or install mtr-bounds[{_EXTRAS[package]}]" if package in _EXTRAS else ""
        name = _INSTALLED_AS.get(package, package)
        raise ImportError(
            f"{purpose} needs {name}, which could not be imported. Install it with "
            f'"pip install {name}"{extra}.'
        ) from error
