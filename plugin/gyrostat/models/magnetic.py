"""The torque of the Earth's magnetic field on the spacecraft's dipole."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np

from gyrostat.environment import geomagnetism
from gyrostat.environment.earth import Globe, at_points, turned
from gyrostat.environment.geomagnetism import AXIAL_MOMENT, REFERENCE_RADIUS
from gyrostat.environment.track import Track, steady
from gyrostat.errors import InputError
from gyrostat.hookspecs import Context, Loads, Measured, Model, Review
from gyrostat.hookspecs.review import Curve, Panel, Plot, components
from gyrostat.inputs.options import option
from gyrostat.inputs.units import SI, THREE
from gyrostat.kernel import ZERO, Parameters, State, Vector, add, apply, cross, kernel
from gyrostat.kernel.table import lookup
from gyrostat.kernel.types import Array, as_tuple
from gyrostat.motion import as_rotation

if TYPE_CHECKING:
    from gyrostat.results.run import Run

_MOST_ROWS = 100_000  # to plot; more would only fill the same pixels


@kernel
def _loads(state: State, parameters: Parameters) -> tuple[Vector, Vector]:
    field_body = apply(state.to_body, lookup(parameters.field, state.t))
    return ZERO, cross(add(state.dipole, parameters.residual), field_body)


class Magnetic(Model):
    """The torque of the Earth's field on the magnetorquers and the residual dipole."""

    name = "magnetic"
    exerts_force = False

    field: Literal["igrf", "tilted-dipole", "axial-dipole"] = option(
        "The IGRF; a dipole that turns with the Earth; or one along the z axis of GCRF.", "igrf"
    )
    moment: Annotated[float, SI("T m3", positive=True)] | None = option(
        "The strength of either dipole; the IGRF has its own. "
        "Default: 7.812e15 if axial, and that of gauss_coefficients if tilted.",
        None,
    )
    gauss_coefficients: Annotated[Array, SI("T", THREE)] | None = option(
        "The tilted dipole's g10, g11 and h11, at 6371.2 km. Default: the IGRF's at the epoch.",
        None,
    )
    residual_dipole: Annotated[Array, SI("A m2", THREE)] = option(
        "The spacecraft's own dipole with its coils off, in body axes.", (0, 0, 0)
    )

    def check(self) -> None:
        if self.moment is not None and not 1e14 < self.moment < 1e17:
            message = f"= {self.moment:g} T m3 is far from the Earth's, which is about 7.8e15."
            raise InputError(f"{message} Check its unit.", key="moment")
        if self.gauss_coefficients is None:
            return
        if self.field != "tilted-dipole":
            message = f'is not used by "{self.field}". Leave it out, or take "tilted-dipole".'
            raise InputError(message, key="gauss_coefficients")
        if not 1e-6 < np.linalg.norm(self.gauss_coefficients) < 1e-3:
            message = 'is far from the Earth\'s field. Write the unit, as in "-29350 nT".'
            raise InputError(message, key="gauss_coefficients")

    def flux_density(self, position: Any, t: Any, *, epoch: Any = None) -> Array:
        """Return the field in tesla and in GCRF, at GCRF positions, one or many.

        `t` is astropy Times, or seconds since `epoch`: one, or one for each position.
        """
        return at_points(self._field, position, t, epoch)

    def track(self, context: Context) -> Track:
        """Return the maker of the field's tables along a run's orbit, for a controller."""
        what = "The IGRF" if self.field == "igrf" else f'The field "{self.field}"'
        remedy = 'Leave out the model "magnetic", and what steers by it or measures it.'
        context.central_body.need_earth(what, remedy)
        return Track(context, self._field, str(self.as_dict() | {"residual_dipole": None}))

    def _field(self, globe: Globe, t: Array, position_gcrf: Array) -> Array:
        if self.field == "axial-dipole":
            g10 = -(self.moment or AXIAL_MOMENT) / REFERENCE_RADIUS**3
            return geomagnetism.dipole_field(position_gcrf, np.array([g10, 0.0, 0.0]))
        to_fixed = globe.to_fixed(t)
        position = turned(to_fixed, position_gcrf)
        if self.field == "igrf":
            geomagnetism.check_dates(globe.dates(t))
            field = geomagnetism.igrf_field(position, globe.dates(t))
        else:
            field = geomagnetism.dipole_field(position, self._tilted(globe))
        return turned(np.swapaxes(to_fixed, 1, 2), field)

    def _tilted(self, globe: Globe) -> Array:
        gauss = self.gauss_coefficients
        if gauss is None:
            gauss = geomagnetism.igrf_dipole(globe.dates(np.zeros(1))[0])
        strength = np.linalg.norm(gauss) * REFERENCE_RADIUS**3
        return gauss * (self.moment or strength) / strength

    def prepare(self, context: Context) -> Loads:
        track = self.track(context)
        if self.field == "igrf":  # refuse now, and not when most of the run has been flown
            geomagnetism.check_dates(track.globe.dates(np.array([context.duration or 0.0])))
        return _Torque(self, track)


class _Torque(Loads):
    def __init__(self, model: Magnetic, track: Track) -> None:
        self._model, residual = model, model.residual_dipole
        super().__init__(_loads, field=steady(np.full(3, np.nan)), residual=as_tuple(residual))
        self._track, self._least, self._most = track, np.inf, 0.0

    def update(self, t: float, measured: Measured) -> float:
        self.parameters.field, end = self._track.stretch(t)
        sizes = np.linalg.norm(self.parameters.field.coefficients[:, 0], axis=1)
        self._least, self._most = min(self._least, sizes.min()), max(self._most, sizes.max())
        return end

    def localise(self, t: float, position_gcrf: Array, velocity_gcrf: Array) -> None:
        self.parameters.field = self._track.point(t, position_gcrf)

    def review(self, run: "Run") -> Review:
        return Review(
            {"magnetic_field": {"min": self._least, "max": self._most}}, plots=[self._plot]
        )

    def _plot(self, run: "Run") -> Iterator[Plot]:
        rows = slice(None, None, len(run.t) // _MOST_ROWS + 1)
        t = run.t[rows]
        field_gcrf = self._model.flux_density(run.position[rows], t, epoch=run.epoch)
        field = 1e6 * as_rotation(run.quaternion[rows]).inv().apply(field_gcrf)
        curves = [*components(field, t), Curve("size", np.linalg.norm(field, axis=1), t, "size")]
        text = f'In body axes, by the model "{self._model.field}".'
        yield Plot("Magnetic field", [Panel("Field, µT", curves)], text, order=27)
