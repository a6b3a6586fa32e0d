"""All that relies on numba's internals: compiling, caching, and passing parameters by pointer."""

from gyrostat.kernel.backend.compiler import inlined, kernel
from gyrostat.kernel.backend.parameters import Parameters

__all__ = ["Parameters", "inlined", "kernel"]
