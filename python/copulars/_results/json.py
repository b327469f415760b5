"""Results as strict JSON."""

import dataclasses
import datetime
import math
from collections.abc import Mapping
from typing import Any

import numpy as np


def plain(value: Any) -> Any:
    """Dicts, lists, text and finite numbers only: NaN and infinities become None."""
    if value is None or isinstance(value, bool | int):
        return value
    if isinstance(value, float | np.floating):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, np.datetime64):
        return None if np.isnat(value) else str(np.datetime_as_string(value, unit="auto"))
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, np.generic):
        return plain(value.item())
    if isinstance(value, np.ndarray):
        return [plain(item) for item in value] if value.dtype.kind == "M" else plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {str(plain(key)): plain(item) for key, item in value.items()}
    if hasattr(value, "to_dict"):
        return plain(value.to_dict())
    return public_fields(value) if dataclasses.is_dataclass(value) else str(value)


def public_fields(instance: Any) -> dict[str, Any]:
    """Leaves out private fields, and bulky ones, which are marked by `repr=False`."""
    fields = [f for f in dataclasses.fields(instance) if f.repr and not f.name.startswith("_")]
    return {f.name: plain(getattr(instance, f.name)) for f in fields}
