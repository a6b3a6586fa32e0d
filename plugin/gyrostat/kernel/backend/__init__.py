"""All that relies on numba's internals: compiling, caching, and passing parameters by pointer."""

from gyrostat.errors import unsupported_numba

try:
    from numba.core import event

    from gyrostat.kernel.backend.compiler import Compiling, inlined, kernel
    from gyrostat.kernel.backend.parameters import Parameters
    from gyrostat.kernel.backend.selftest import SelfTest

    event.register("numba:compile", Compiling(first=SelfTest()))
except (ImportError, AttributeError, TypeError) as error:
    raise unsupported_numba(error) from error

__all__ = ["Parameters", "inlined", "kernel"]
