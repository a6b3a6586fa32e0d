"""Checks for a plugin's author to run. Each raises AssertionError with what is wrong."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.hookspecs import Context, Estimation, Estimator, Law, Model, prepare_law
from gyrostat.kernel.types import IDENTITY, ZERO, Array
from gyrostat.models.choice import default_models
from gyrostat.models.pointwise import Pointwise
from gyrostat.motion import angle_between, as_quaternion, as_rotation
from gyrostat.orbits.sampling import sample_orbit
from gyrostat.registry import resolve
from gyrostat.results.run import Run
from gyrostat.simulation.simulate import simulate
from gyrostat.spacecraft import Spacecraft

__all__ = [
    "check_controller",
    "check_estimator",
    "check_law",
    "check_model",
    "check_orbit_source",
    "check_sensor",
    "example_orbit",
    "example_spacecraft",
]


def example_orbit() -> dict[str, Any]:
    """Return a low, inclined and slightly eccentric orbit that passes through eclipse."""
    return {
        "source": "kepler",
        "epoch": "2026-03-01T00:00:00",
        "semi_major_axis": "7100 km",
        "eccentricity": 0.02,
        "inclination": "63 deg",
        "raan": "10 deg",
        "argument_of_periapsis": "40 deg",
    }


def example_spacecraft() -> Spacecraft:
    """Return a small satellite with products of inertia, two panels, four wheels and coils."""
    panel = {"area": 1.2, "normal": [0, 0, 1], "reflectance": 0.2, "specularity": 0.6}
    tables: dict[str, Any] = {
        "inertia": [[18, 1, -0.5], [1, 22, 0.8], [-0.5, 0.8, 27]],
        "facets": [panel | {"position": [0.1, y, 0.3]} for y in (1.0, -1.1)],
        "wheels": {
            "axes": [[1, 1, 1], [-1, 1, 1], [-1, -1, 1], [1, -1, 1]],
            "max_torque": 0.03,
            "max_momentum": 2,
        },
        "magnetorquers": {"axes": np.eye(3), "max_dipole": 15},
    }
    return Spacecraft(mass=150, **tables)


def _require(condition: Any, message: str) -> None:
    if not condition:
        raise AssertionError(message)


def _context(orbit: Any, spacecraft: Spacecraft | None, duration: Any, epoch: Any) -> Context:
    path = sample_orbit(example_orbit() if orbit is None else orbit, duration=duration, epoch=epoch)
    craft = spacecraft or example_spacecraft()
    return Context(craft, path, path.epoch, path.duration, 1.0, default_models(craft))


def check_law(
    law: Any,
    *,
    orbit: Any = None,
    spacecraft: Spacecraft | None = None,
    duration: Any = 6000,
    epoch: Any = None,
    tolerance: float = 1e-5,
) -> None:
    """Check unit quaternions, any order of times, and derivatives against differences.

    `tolerance` is relative to the greatest rate or acceleration. A law with feedback cannot be
    sampled alone; it is flown, and its rate is checked against the attitude that results.
    """
    context = _context(orbit, spacecraft, duration, epoch)
    plugin, ephemeris = resolve(Law, law), context.need_ephemeris()
    guidance = prepare_law(plugin, context)
    evaluate = guidance.evaluate
    if guidance.feedback:
        source = example_orbit() if orbit is None else orbit
        craft = context.need_spacecraft()
        run = simulate(source, craft, plugin, duration=duration, epoch=epoch, controller="ideal")
        _check_flown_rate(run)
        return
    h = min(1e-2, 1e-5 * ephemeris.duration)
    t = np.random.default_rng(0).uniform(h, ephemeris.duration - h, 200)
    motion, before, after = evaluate(t), evaluate(t - h), evaluate(t + h)
    everything = np.hstack([motion.quaternion, motion.rate, motion.acceleration])
    _require(np.isfinite(everything).all(), "The law gives values that are not finite.")
    lengths = np.linalg.norm(motion.quaternion, axis=1)
    _require(np.abs(lengths - 1).max() < 1e-9, "The law's quaternions are not of unit length.")
    order = np.argsort(t)
    again = evaluate(t[order]).quaternion
    _require(
        angle_between(again, motion.quaternion[order]).max() < 1e-9,
        "The law's attitude depends on the order in which it is asked.",
    )
    turned = (before.attitude.inv() * after.attitude).as_rotvec() / (2 * h)
    _compare(motion.rate, turned, t, tolerance, 1e-13 / h, "rate", "attitude")
    changed = (after.rate - before.rate) / (2 * h)
    _compare(motion.acceleration, changed, t, tolerance, 1e-14 / h, "acceleration", "rate")


def _check_flown_rate(run: Run) -> None:
    mean = (run.rate[:-1] + run.rate[1:]) / 2
    attitude = run.attitude(run.t)
    turned = (attitude[:-1].inv() * attitude[1:]).as_rotvec() / np.diff(run.t)[:, None]
    _compare(mean, turned, run.t, 1e-2, 1e-12, "rate", "attitude")


def _compare(
    given: Array, differenced: Array, t: Array, tolerance: float, floor: float, what: str, of: str
) -> None:
    errors = np.linalg.norm(given - differenced, axis=1)
    worst = errors.argmax()
    _require(
        errors[worst] <= tolerance * np.linalg.norm(differenced, axis=1).max() + floor,
        f"The law's {what} is not the derivative of its {of}: at t = {t[worst]:.6g} s it is "
        f"{given[worst]}, and differencing gives {differenced[worst]}. Both are in body axes.",
    )


def check_model(model: Any, *, orbit: Any = None, spacecraft: Spacecraft | None = None) -> None:
    """Check that loads are finite, repeatable, and the same for a quaternion and its negative."""
    context = _context(orbit, spacecraft, 6000, None)
    plugin, path = resolve(Model, model), context.need_ephemeris()
    loads, random = Pointwise(plugin.prepare(context), context), np.random.default_rng(0)
    for t in random.uniform(0, path.duration, 50):
        place = t, path.position(t), path.velocity(t), path.sun(t) + path.position(t)
        q, rate = as_quaternion(Rotation.from_quat(random.normal(size=4))), random.normal(size=3)
        first = np.array(loads(*place, q, 0.01 * rate))
        _require(
            np.array_equal(first, loads(*place, q, 0.01 * rate)),
            f"The model gives two answers for one state, at t = {t:.6g} s.",
        )
        _require(
            np.allclose(first, loads(*place, -q, 0.01 * rate), rtol=1e-9, atol=0),
            f"The model tells a quaternion from its negative, at t = {t:.6g} s.",
        )
        _require(
            plugin.exerts_force or not first[0].any(),
            "The model gives a force, but says exerts_force = False.",
        )


def check_controller(controller: Any, *, duration: Any = 6000, **settings: Any) -> Run:
    """Check that it brings the body within 1° of nadir from 10° off, and return the run.

    `settings` replace any of the arguments given to `simulate`, such as `spacecraft`.
    """
    defaults: dict[str, Any] = {
        "orbit": example_orbit(),
        "spacecraft": example_spacecraft(),
        "attitude": "nadir",
        "initial": {"offset": ["6 deg", "-6 deg", "5 deg"]},
    }
    run = simulate(duration=duration, controller=controller, **(defaults | settings))
    _require(run.summary["pointing"]["settling_time"] is not None, f"It did not settle: {run}")
    return run


class _Listener(Estimator):
    """Keeps the first sensor's readings, each after its time and before its reference."""

    name = "listener"
    heard: Any

    def prepare(self, context: Context) -> Estimation:
        assert context.sensors
        readings, rows = context.sensors.readings, self.heard.rows
        self.heard.sensing = context.sensors[0]

        def listen(onboard: Any, parameters: Any) -> Any:
            if readings.read_at[0] == onboard.t and readings.status[0] > 0:
                rows.append([onboard.t, *readings.value[0], *readings.reference[0]])
            return IDENTITY, ZERO

        return Estimation(listen)


def check_sensor(sensor: Any, *, duration: Any = 3000, **settings: Any) -> tuple[Array, Array]:
    """Check that a sensor's readings scatter about the truth as its `noise` says, at nadir.

    Return the times of the readings, and their errors in body axes. `settings` replace any of the
    arguments given to `simulate`.
    """
    heard = SimpleNamespace(rows=[])
    defaults: dict[str, Any] = {
        "orbit": example_orbit(),
        "spacecraft": example_spacecraft(),
        "attitude": "nadir",
    }
    defaults |= {"controller": "ideal", "step": 1, "estimator": _Listener(heard=heard)}
    run = simulate(duration=duration, sensors={"others": [sensor]}, **(defaults | settings))
    _require(len(heard.rows) >= 100, f"It gave {len(heard.rows)} readings, and 100 are needed.")
    rows, measures = np.array(heard.rows), heard.sensing.measures
    t, value, reference = rows[:, 0], rows[:, 1:4], rows[:, 5:]
    motion = run.motion(t)
    if measures == "attitude":
        errors = (motion.attitude.inv() * as_rotation(rows[:, 1:5])).as_rotvec()
    elif measures == "rate":
        errors = value - motion.rate
    elif measures == "wheel_momentum":
        errors = value - np.transpose([np.interp(t, run.t, h) for h in run.wheel_momentum.T])
    else:
        errors = value - motion.attitude.inv().apply(reference)
    # Differences leave out a bias. A direction that is kept to unit length scatters on two axes.
    scatter = np.sqrt((np.diff(errors, axis=0) ** 2).sum(axis=1).mean() / 2)
    stated, floor = np.sqrt(np.trace(heard.sensing.covariance)), 2e-5 * np.abs(value).max()
    _require(
        0.65 * stated <= scatter <= 1.2 * stated + floor,
        f"Its readings scatter by {scatter:.3g} over three axes, and its noise says {stated:.3g}.",
    )
    offset = np.linalg.norm(errors.mean(axis=0))
    _require(
        measures in ("rate", "wheel_momentum") or offset < 0.2 * heard.sensing.size + stated,
        f"Its readings are {offset:.3g} from the truth. Check their frame and their sign.",
    )
    return t, errors


def check_estimator(estimator: Any, *, duration: Any = 3000, **settings: Any) -> Run:
    """Check that it finds the attitude to 1°, within any 3σ that it gives, and return the run.

    It has a gyro and a star tracker, unless `settings` replace that argument of `simulate`.
    """
    tracker = {"boresight": [0, 0, -1], "noise": "10 arcsec", "sun_exclusion": "0 deg"}
    sensors = {"gyro": {"angle_random_walk": "0.02 deg/sqrt(h)"}, "star_trackers": [tracker]}
    defaults: dict[str, Any] = {
        "orbit": example_orbit(),
        "spacecraft": example_spacecraft(),
        "attitude": "nadir",
    }
    defaults |= {"sensors": sensors, "step": 1}
    run = simulate(duration=duration, estimator=estimator, **(defaults | settings))
    figures = run.summary["knowledge"]
    _require(figures["knowledge_error"]["total_rms"] < np.radians(1), f"It is far off: {run}")
    _require(figures.get("within_three_sigma", 1) > 0.97, f"It is overconfident: {run}")
    return run


def check_orbit_source(source: Any, *, duration: Any = 6000, epoch: Any = None) -> Ephemeris:
    """Check that the velocity is the position's derivative to 1 m/s, and return the samples."""
    path = sample_orbit(source, duration=duration, epoch=epoch)
    _require(path.error < 1, f"The orbit is not smooth: it is followed to {path.error:.3g} m.")
    jump = np.linalg.norm(path.jumps[:, :3], axis=1).max(initial=0)
    _require(jump < 1, f"The orbit is not smooth: its position jumps by {jump:.3g} m.")
    miss = np.abs(path.state(path.knots, 1)[:, :3] - path.velocity(path.knots)).max()
    _require(miss < 1, f"The velocity is {miss:.3g} m/s from the position's derivative.")
    return path
