"""Attitude-dependent forces for scripts in poliastro, or in its forks hapsira and boinor."""

from gyrostat_adapters.poliastro.propagation import attach, cowell, perturbation

__all__ = ["attach", "cowell", "perturbation"]
