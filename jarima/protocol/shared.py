"""What a model has learnt from a whole batch, and holds for every series alike."""

import hashlib
from collections.abc import Mapping

import numpy as np


class Shared:
    """Arrays by name, which are written to saved files. Two are equal if their contents are."""

    def __init__(self, arrays: Mapping[str, np.ndarray]) -> None:
        self.arrays = {name: np.array(arrays[name], ndmin=1, order="C") for name in sorted(arrays)}
        digest = hashlib.sha256()
        for name, array in self.arrays.items():
            digest.update(repr((name, array.shape, array.dtype.str)).encode() + array.tobytes())
        self.digest = digest.hexdigest()[:32]

    def __getitem__(self, name: str) -> np.ndarray:
        return self.arrays[name]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Shared) and other.digest == self.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"Shared({self.digest})"

    def section(self, name: str) -> dict[str, np.ndarray]:
        """The arrays that `named` gave that name."""
        return {
            key.removeprefix(f"{name}."): x for key, x in self.arrays.items() if key.startswith(f"{name}.")
        }


def named(name: str, arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {f"{name}.{key}": array for key, array in arrays.items()}
