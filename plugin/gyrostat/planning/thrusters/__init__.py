"""Thruster layouts and burns for station keeping that also unloads the wheels."""

from gyrostat.planning.thrusters.burn import Burn, share_burn
from gyrostat.planning.thrusters.layout import Layout
from gyrostat.planning.thrusters.mounting import mountings
from gyrostat.planning.thrusters.plan import Plan
from gyrostat.planning.thrusters.robustness import margin, paper_tests
from gyrostat.planning.thrusters.spec import Spec

__all__ = ["Burn", "Layout", "Plan", "Spec", "margin", "mountings", "paper_tests", "share_burn"]
