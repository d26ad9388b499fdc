"""Arrays as text, for JSON: little-endian numbers, compressed with zlib, in base64."""

import base64
import zlib
from typing import Any

import numpy as np

from dragpyomo.support.arrays import Floats

_MOST_BYTES = 2**32


def packed(numbers: np.ndarray, dtype: str = "<f8") -> str:
    return base64.b64encode(zlib.compress(numbers.astype(dtype).tobytes(), 1)).decode()


def unpacked(text: str) -> Floats:
    return np.frombuffer(_bytes(text), "<f8").astype(float)


def packed_fields(arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    """Named arrays, each with its shape and whether it holds whole numbers."""
    stored = {}
    for name, array in arrays.items():
        kind, dtype = ("integers", "<i4") if array.dtype.kind == "i" else ("floats", "<f8")
        stored[name] = {"shape": array.shape, kind: packed(array, dtype)}
    return stored


def unpacked_fields(stored: dict[str, Any]) -> dict[str, np.ndarray]:
    return {
        name: (
            np.frombuffer(_bytes(array["integers"]), "<i4").astype(np.int32)
            if "integers" in array
            else unpacked(array["floats"])
        ).reshape(array["shape"])
        for name, array in stored.items()
    }


def _bytes(text: str) -> bytes:
    unpacker = zlib.decompressobj()
    data = unpacker.decompress(base64.b64decode(text), _MOST_BYTES)
    if not unpacker.eof:
        raise ValueError("An array is cut short, or too large.")
    return data
