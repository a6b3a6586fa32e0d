"""Monte Carlo studies of a scenario's [dispersions], on this machine's cores or on Dask."""

from gyrostat_adapters.montecarlo.results import Study
from gyrostat_adapters.montecarlo.study import replay, run_study

__all__ = ["Study", "replay", "run_study"]
