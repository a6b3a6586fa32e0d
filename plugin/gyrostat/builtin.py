"""The plugins that come with gyrostat, offered through the same hooks as anyone's."""

from gyrostat.attitude.darboux_slew import DarbouxSlew
from gyrostat.attitude.imaging import Imaging
from gyrostat.attitude.inertial import Inertial
from gyrostat.attitude.nadir import Nadir
from gyrostat.attitude.offset import Offset
from gyrostat.attitude.sequence import Sequence
from gyrostat.attitude.spline_route import SplineRoute
from gyrostat.attitude.sun_desat import SunDesat
from gyrostat.attitude.sun_pointing import SunPointing
from gyrostat.controllers.b_dot import BDot
from gyrostat.controllers.ideal import Ideal
from gyrostat.controllers.lyapunov import Lyapunov
from gyrostat.controllers.magnetic_lqr import MagneticLQR
from gyrostat.controllers.none import NoControl
from gyrostat.hookspecs import Controller, Law, Model, OrbitSource, hookimpl
from gyrostat.models.aero import Aero
from gyrostat.models.aero_linear import AeroLinear
from gyrostat.models.gravity_gradient import GravityGradient
from gyrostat.models.magnetic import Magnetic
from gyrostat.models.normal_thrust import NormalThrust
from gyrostat.models.srp import SRP
from gyrostat.models.thrusters import Thrusters
from gyrostat.orbits.tle import TLE
from gyrostat.orbits.two_body import Kepler, StateVector


@hookimpl
def gyrostat_laws() -> list[type[Law]]:
    return [
        DarbouxSlew,
        Imaging,
        Inertial,
        Nadir,
        Offset,
        Sequence,
        SplineRoute,
        SunDesat,
        SunPointing,
    ]


@hookimpl
def gyrostat_models() -> list[type[Model]]:
    return [Aero, AeroLinear, GravityGradient, Magnetic, NormalThrust, SRP, Thrusters]


@hookimpl
def gyrostat_controllers() -> list[type[Controller]]:
    return [BDot, Ideal, Lyapunov, MagneticLQR, NoControl]


@hookimpl
def gyrostat_orbit_sources() -> list[type[OrbitSource]]:
    return [Kepler, StateVector, TLE]
