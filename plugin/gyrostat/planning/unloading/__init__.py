"""Unloading the wheels while facing the Sun: the planners of `sun-desat`, and the bound."""

from gyrostat.planning.unloading.bound import UnloadingBound, unloading_bound

__all__ = ["UnloadingBound", "unloading_bound"]
