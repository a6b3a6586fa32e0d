"""The propagations that a fit needs, in Orekit: a full model, and a quick one for derivatives."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from astropy.time import Time

from gyrostat.environment.central_body import EARTH
from gyrostat.errors import InfeasibleError, InputError
from gyrostat.kernel.types import Array
from gyrostat_adapters.orekit.bodies import itrf
from gyrostat_adapters.orekit.bridge import cast, explained, implement, java
from gyrostat_adapters.orekit.gravity import GRAVITY
from gyrostat_adapters.orekit.numerical import bare_propagator
from gyrostat_adapters.orekit.values import as_dates, as_vectors, gcrf, state_row
from gyrostat_adapters.validation.force_set import Surfaces
from gyrostat_adapters.validation.gravitation import Gravitation
from gyrostat_adapters.validation.progress import Progress, silent
from gyrostat_adapters.validation.terms import Term

_TOLERANCE = 1e-5  # m, for each step of the integrator
_LONGEST_STEP = 120.0  # s; a longer one through the penumbra leaves decimetres of noise
_REPORTS = 50  # of progress, in a propagation


class Dynamics:
    """Gives rows of GCRF position and velocity at the times `t`, from a state at `epoch`.

    `terms` are the scales of the surface forces, and then the `empirical` accelerations.
    """

    def __init__(
        self,
        epoch: Time,
        t: Array,
        state: Array,
        lowest: float,
        surfaces: Surfaces,
        empirical: Sequence[Term] = (),
    ) -> None:
        self._surfaces, self._dates = surfaces, as_dates(epoch, t)
        self.terms: list[Term] = [*surfaces.scales, *empirical]
        self.gravitation = Gravitation(self._dates[0], self._dates[-1], lowest)
        self._first = self._orbit(state)
        flattening = -java("org.orekit.utils.Constants").EGM96_EARTH_C20
        pole = itrf(subdaily=True).getFrozenFrame(gcrf(), self._dates[0], "equator")
        oblate = java(f"{GRAVITY}.J2OnlyPerturbation")
        self._flattening = oblate(EARTH.mu, EARTH.radius, flattening, pole)

    def full(self, state: Array, values: Array, progress: Progress = silent) -> Array:
        """Propagate under every force, with a value for each of the terms."""
        pushes = self._surfaces.unscaled
        for term, value in zip(self.terms, values, strict=True):
            pushes += term.forces(value)
        return self._propagate(state, self.gravitation.forces, pushes, progress)

    def quick(self, state: Array, pushes: Sequence[Any] = ()) -> Array:
        """Propagate under the Earth's flattening, and any force models of a term."""
        return self._propagate(state, [self._flattening], list(pushes))

    def _orbit(self, state: Array) -> Any:
        coordinates = java("org.orekit.utils.PVCoordinates")(*as_vectors(state.reshape(2, 3)))
        cartesian = java("org.orekit.orbits.CartesianOrbit")
        return cartesian(coordinates, gcrf(), self._dates[0], self.gravitation.mu)

    def _propagate(
        self, state: Array, gravity: list[Any], pushes: list[Any], progress: Progress = silent
    ) -> Array:
        propagator = bare_propagator(self._first, _TOLERANCE, _LONGEST_STEP)
        for force in gravity + pushes:
            propagator.addForceModel(force)
        if pushes and self._surfaces.attitude is not None:
            propagator.setAttitudeProvider(self._surfaces.attitude)
        initial = java("org.orekit.propagation.SpacecraftState")(self._orbit(state))
        propagator.setInitialState(initial.withMass(float(self._surfaces.mass)))
        if progress is not silent:
            self._report(propagator, progress)
        generator, frame = propagator.getEphemerisGenerator(), gcrf()
        try:
            with explained():
                propagator.propagate(self._dates[-1])
        except InputError as error:
            raise InfeasibleError(
                f"This orbit cannot be followed to the end. {error} A shorter span may do."
            ) from None
        path = cast(generator.getGeneratedEphemeris(), "org.orekit.propagation.Propagator")
        path.setAttitudeProvider(java("org.orekit.attitudes.FrameAlignedProvider")(frame))
        return np.array([state_row(path.getPVCoordinates(date, frame)) for date in self._dates])

    def _report(self, propagator: Any, progress: Progress) -> None:
        first = self._dates[0]
        span = self._dates[-1].durationFrom(first)
        handler = _Steps(lambda state: progress(state.getDate().durationFrom(first) / span))
        propagator.getMultiplexer().add(
            span / _REPORTS,
            implement("org.orekit.propagation.sampling.OrekitFixedStepHandler", handler),
        )


class _Steps:
    def __init__(self, handle: Callable[[Any], None]) -> None:
        self.handleStep = handle
