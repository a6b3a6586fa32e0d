"""The plugins that come with gyrostat, offered through the same hooks as anyone's."""

from gyrostat.attitude.inertial import Inertial
from gyrostat.attitude.nadir import Nadir
from gyrostat.attitude.offset import Offset
from gyrostat.attitude.sun_desat import SunDesat
from gyrostat.attitude.sun_pointing import SunPointing
from gyrostat.controllers.ideal import Ideal
from gyrostat.controllers.lyapunov import Lyapunov
from gyrostat.controllers.none import NoControl
from gyrostat.hookspecs import Controller, Law, Model, OrbitSource, hookimpl
from gyrostat.models.gravity_gradient import GravityGradient
from gyrostat.models.srp import SRP
from gyrostat.orbits.tle import TLE
from gyrostat.orbits.two_body import Kepler, StateVector


@hookimpl
def gyrostat_laws() -> list[type[Law]]:
    return [
        Inertial,
        Nadir,
        Offset,
        SunDesat,
        SunPointing,
    ]


@hookimpl
def gyrostat_models() -> list[type[Model]]:
    return [
        GravityGradient,
        SRP,
    ]


@hookimpl
def gyrostat_controllers() -> list[type[Controller]]:
    return [
        Ideal,
        Lyapunov,
        NoControl,
    ]


@hookimpl
def gyrostat_orbit_sources() -> list[type[OrbitSource]]:
    return [Kepler, StateVector, TLE]
