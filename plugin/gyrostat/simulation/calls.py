"""The kernels that a run calls by address."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from gyrostat.kernel.backend import Parameters, calling
from gyrostat.kernel.types import Array

Call = tuple[Callable[..., Any] | None, Parameters]


class Calls:
    """Keeps kernels and their parameters alive for as long as the loop may call them."""

    def __init__(self) -> None:
        self._entries: list[calling.Entry] = []

    def table(self, contract: calling.Contract, calls: Iterable[Call]) -> Array:
        """Return a row of two addresses for each kernel that is not None."""
        entries = [calling.Entry(kernel, values, contract) for kernel, values in calls if kernel]
        self._entries += entries
        return np.array([entry.addresses for entry in entries], dtype=np.int64).reshape(-1, 2)

    def raise_if_failed(self) -> None:
        """Raise what any plain kernel raised."""
        for entry in self._entries:
            entry.raise_if_failed()
