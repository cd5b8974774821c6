"""Users' models with scikit-learn's methods, which are never fitted themselves."""

import copy
import inspect
from typing import Any


def fresh_copy(model: Any, raising: bool = False) -> Any:
    """Return an unfitted copy, with a seed wherever scikit-learn would use NumPy's global one.

    If `raising`, any search inside it raises a candidate's error, which it would score as NaN.
    """
    fresh = getattr(model, "__sklearn_clone__", lambda: copy.deepcopy(model))()
    # A frozen estimator is its own clone, and must be left as it is.
    originals = _parts(model)
    for identity, part in _parts(fresh).items():
        if identity in originals:
            continue
        if raising and hasattr(part, "error_score"):
            part.error_score = "raise"
        if hasattr(part, "get_params") and hasattr(part, "set_params"):
            if part.get_params().get("random_state", 0) is None:
                part.set_params(random_state=0)
        elif getattr(part, "__dict__", {}).get("random_state", 0) is None:
            vars(part)["random_state"] = 0
    return fresh


def takes_weights(model: Any) -> bool:
    """Tell whether a model's `fit` has the argument `sample_weight`."""
    return "sample_weight" in inspect.signature(model.fit).parameters


def weight_keywords(model: Any) -> list[str]:
    """Return the keywords of `fit` that may bring weights to the final estimator, best first.

    A pipeline hands ``step__name`` to that step, and a search or another wrapper hands on whatever
    it gets. With metadata routing turned on, they take ``sample_weight`` if it has been requested.
    Each raises an error for a keyword that it cannot deliver. Another library's ``**kwargs`` may
    swallow one, so it is offered none.
    """
    if not callable(getattr(model, "fit", None)):
        return []
    if takes_weights(model):
        return ["sample_weight"]
    if not str(getattr(model.fit, "__module__", "")).startswith("sklearn."):
        return []
    if hasattr(model, "steps"):
        name, last = model.steps[-1]
        inner = [f"{name}__{keyword}" for keyword in weight_keywords(last)]
    else:
        inner = weight_keywords(getattr(model, "estimator", getattr(model, "regressor", None)))
    return list(dict.fromkeys([*inner, "sample_weight"]))


def _parts(model: Any) -> dict[int, Any]:
    """Return, by `id`, a model and the estimators, splitters and containers inside it.

    scikit-learn's own `get_params` does not look inside a `cv`, or among a search's candidates.
    """
    found, waiting = {}, [model]
    while waiting:
        part = waiting.pop()
        if id(part) in found or isinstance(part, type) or inspect.ismodule(part):
            continue
        if isinstance(part, list | tuple | dict):
            waiting.extend(part.values() if isinstance(part, dict) else part)
        elif any(hasattr(type(part), method) for method in ("fit", "split")) or part is model:
            waiting.extend(getattr(part, "__dict__", {}).values())
        else:
            continue
        found[id(part)] = part
    return found
