"""Frozen dataclasses of numbers, text, arrays and tuples, to strict JSON data and back."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

Value = TypeVar("Value")

_DTYPES = "biuf"


def to_data(value: Any) -> dict[str, Any]:
    return {field.name: encode(getattr(value, field.name)) for field in dataclasses.fields(value)}


def from_data(value_type: type[Value], data: Mapping[str, Any]) -> Value:
    return value_type(**{name: decode(item) for name, item in data.items()})


def encode(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind == "c":
        return {"real": encode(value.real), "imaginary": encode(value.imag)}
    if isinstance(value, np.ndarray):
        return {"dtype": value.dtype.name, "shape": list(value.shape), "values": value.ravel().tolist()}
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if isinstance(value, tuple | list):
        return [encode(item) for item in value]
    if dataclasses.is_dataclass(value):
        return to_data(value)
    if value is None or isinstance(value, int | float | str):
        return value
    raise TypeError(f"a {type(value).__name__} cannot be stored as data")


def decode(data: Any) -> Any:
    if isinstance(data, list):
        return tuple(decode(item) for item in data)
    if not isinstance(data, dict):
        return data
    if "float" in data:
        return float(data["float"])
    if "imaginary" in data:
        return decode(data["real"]) + 1j * decode(data["imaginary"])
    dtype = np.dtype(data["dtype"])
    if dtype.kind not in _DTYPES and dtype != np.dtype(object):
        raise ValueError(f"an array of {dtype} is not numeric")
    return np.array(data["values"], dtype=dtype).reshape(data["shape"])


def key_data(key: Any) -> Any:
    return {"hex": key.hex()} if isinstance(key, bytes) else key


def read_key(data: Any) -> Any:
    return bytes.fromhex(data["hex"]) if isinstance(data, dict) else data
