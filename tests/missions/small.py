"""Small missions for the tests."""

import numpy as np

import gyrostat
from gyrostat.testing import example_orbit, example_spacecraft

NADIR = {"name": "rest", "attitude": "nadir"}


def mission(*modes, **changes):
    options = {
        "orbit": example_orbit(),
        "spacecraft": example_spacecraft(),
        "duration": 3000,
        "step": 1,
        "output_step": 1,
        "models": [],
        "slews": {"max_rate": "2 deg/s", "max_acceleration": "0.1 deg/s2"},
    }
    return gyrostat.Scenario(modes=modes, **options | changes)


def fixed(name, *quaternion, **keys):
    """A mode that holds an inertial attitude."""
    return {"name": name, "attitude": {"name": "inertial", "quaternion": quaternion}, **keys}


def during(*spans):
    return {"any": [{"after": start, "before": end} for start, end in spans]}


def stays(run, name):
    rows = [(stay["start"], stay["end"]) for stay in run.summary["modes"] if stay["name"] == name]
    return np.reshape(rows, (-1, 2))


def names(run):
    return [stay["name"] for stay in run.summary["modes"]]


def verdict(run):
    return " ".join(line["text"] for line in run.summary["verdict"])
