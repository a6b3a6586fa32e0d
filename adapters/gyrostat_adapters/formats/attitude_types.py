"""The attitude types of an AEM, each turned into quaternions and rates.

Everything here is of the frame that the file's rotation leads to, relative to the frame that it
leads from: the quaternion rotates the former's vectors into the latter, and the rate is in the
former's axes.
"""

import re
import warnings

import numpy as np

from gyrostat.errors import InputError
from gyrostat.inputs.units import shown
from gyrostat.kernel.types import Array
from gyrostat.motion import as_rotation
from gyrostat_adapters.formats import quaternions
from gyrostat_adapters.formats.attitude_interpolator import quaternion_rounding, rate_misses
from gyrostat_adapters.formats.blocks import Block
from gyrostat_adapters.formats.ccsds import Dated
from gyrostat_adapters.formats.polynomials import last_digit

_QUATERNION = ("QC", "Q1", "Q2", "Q3")
_QUATERNION_DOT = ("QC_DOT", "Q1_DOT", "Q2_DOT", "Q3_DOT")
_EULER = ("ANGLE_1", "ANGLE_2", "ANGLE_3")
_EULER_DOT = ("ANGLE_1_DOT", "ANGLE_2_DOT", "ANGLE_3_DOT")
_ANGVEL = ("ANGVEL_X", "ANGVEL_Y", "ANGVEL_Z")
_SPIN = ("SPIN_ALPHA", "SPIN_DELTA", "SPIN_ANGLE", "SPIN_ANGLE_VEL")
_NUTATION = ("NUTATION", "NUTATION_PER", "NUTATION_PHASE")
_MOMENTUM = ("MOMENTUM_ALPHA", "MOMENTUM_DELTA", "NUTATION_VEL")
_TYPES = {
    "QUATERNION": (_QUATERNION,),
    "QUATERNION/DERIVATIVE": (_QUATERNION, _QUATERNION_DOT),
    "QUATERNION/ANGVEL": (_QUATERNION, _ANGVEL),
    "QUATERNION/RATE": (_QUATERNION, _EULER_DOT),
    "EULER_ANGLE": (_EULER,),
    "EULER_ANGLE/DERIVATIVE": (_EULER, _EULER_DOT),
    "EULER_ANGLE/ANGVEL": (_EULER, _ANGVEL),
    "EULER_ANGLE/RATE": (_EULER, _EULER_DOT),
    "SPIN": (_SPIN,),
    "SPIN/NUTATION": (_SPIN, _NUTATION),
    "SPIN/NUTATION_MOM": (_SPIN, _MOMENTUM),
}
_ORDERS = ("FIRST", "LAST")
_LENGTH_TOLERANCE = 0.01  # enough for quaternions that are rounded to two decimals


def columns(block: Block) -> tuple[str, ...]:
    """Return the names of a segment's columns, in the order of a line of KVN."""
    groups = _TYPES[block.choice("ATTITUDE_TYPE", _TYPES)]
    default = "LAST" if block.version > 1 or block.by_name else None
    if _QUATERNION in groups and block.choice("QUATERNION_TYPE", _ORDERS, default) == "LAST":
        groups = tuple((*group[1:], group[0]) if len(group) == 4 else group for group in groups)
    return tuple(name for group in groups for name in group)


def rounding(block: Block) -> float:
    """Return the unit of the attitudes' last digit, as it shows in a quaternion."""
    names = _TYPES[block.metadata["ATTITUDE_TYPE"]][0]
    if names == _QUATERNION:
        return quaternion_rounding(block.values(*names))
    return float(np.radians(last_digit(block.values(*names[:3]), 0.01))) / 2


def attitudes(segment: Dated, origin: str) -> tuple[Array, Array | None]:
    """Return quaternions, and rates if there are any. The rotation is from frame "A" or "B"."""
    block = segment.block
    kind = block.metadata["ATTITUDE_TYPE"]
    first, *rest = (block.values(*group)[segment.rows] for group in _TYPES[kind])
    if kind.startswith("SPIN"):
        return _spinning(segment, kind, np.radians(first), *rest)
    if kind.startswith("EULER"):
        quaternion, _ = _euler(_sequence(block), np.radians(first))
    else:
        quaternion = _checked(first, segment)
    if not rest:
        return quaternion, None
    if kind == "QUATERNION/DERIVATIVE":
        return quaternion, quaternions.body_rate(first, rest[0])
    rates = np.radians(rest[0])
    if kind.endswith("ANGVEL"):
        return quaternion, _from_axes(block, "ANGVEL_FRAME", origin, quaternion, rates)
    if "EULER_ROT_SEQ" not in block.metadata:
        return quaternion, _from_axes(block, "RATE_FRAME", origin, quaternion, rates)
    axes = _sequence(block)
    angles = np.radians(first) if kind.startswith("EULER") else _angles(axes, quaternion)
    rate = _euler(axes, angles, rates)[1]
    if kind.endswith("RATE") and "RATE_FRAME" in block.metadata:
        # Version 1's writers disagree on whether these are the angles' derivatives or an angular
        # velocity. The attitudes themselves tell.
        vector = _from_axes(block, "RATE_FRAME", origin, quaternion, rates)
        misses = [rate_misses(segment.t, quaternion, each).sum() for each in (vector, rate)]
        return quaternion, vector if 2 * misses[0] < misses[1] else rate
    return quaternion, rate


def _checked(quaternion: Array, segment: Dated) -> Array:
    lengths = np.linalg.norm(quaternion, axis=1)
    if (wrong := np.flatnonzero(np.abs(lengths - 1) > _LENGTH_TOLERANCE)).size:
        raise InputError(
            f"This quaternion's length is {lengths[wrong[0]]:.4g}, not 1. Correct the line.",
            line=segment.block.lines[segment.rows[wrong[0]]],
        )
    return quaternion / lengths[:, None]


def _from_axes(block: Block, key: str, origin: str, quaternion: Array, rates: Array) -> Array:
    sides = {f"REF_FRAME_{side}": side for side in "AB"}
    sides |= {block.metadata[name]: side for name, side in sides.items()}
    in_origin = sides[block.choice(key, sides)] == origin
    return quaternions.rotate_back(quaternion, rates) if in_origin else rates


def _sequence(block: Block) -> str:
    with block.reading("EULER_ROT_SEQ") as value:
        axes = value.translate(str.maketrans("123", "XYZ", "- "))
        if not re.fullmatch(r"([XYZ])(?!\1)([XYZ])(?!\2)[XYZ]", axes):
            raise InputError(f"= {shown(value)} is not a sequence of axes, such as ZXZ or 321.")
    return axes


def _euler(axes: str, angles: Array, rates: Array | None = None) -> tuple[Array, Array]:
    """Return the attitude and rate after three turns, each about an axis that the last led to."""
    quaternion, rate = np.array([[1.0, 0.0, 0.0, 0.0]]), np.zeros((len(angles), 3))
    for index, letter in enumerate(axes):
        axis = np.eye(3)["XYZ".index(letter)]
        turn = quaternions.from_rotation_vector(angles[:, index, None] * axis)
        quaternion = quaternions.product(quaternion, turn)
        if rates is not None:
            rate = quaternions.rotate_back(turn, rate) + rates[:, index, None] * axis
    return quaternion, rate


def _angles(axes: str, quaternion: Array) -> Array:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Gimbal lock")  # any of the solutions will do
        return as_rotation(quaternion).as_euler(axes)


def _direction(longitude: Array, latitude: Array) -> Array:
    cosine = np.cos(latitude)
    return np.stack([cosine * np.cos(longitude), cosine * np.sin(longitude), np.sin(latitude)], 1)


def _spinning(
    segment: Dated, kind: str, spin: Array, more: Array | None = None
) -> tuple[Array, Array]:
    """The spin axis is z, and the phase counts from the node of the xy plane, as in Orekit."""
    alpha, delta, phase, spin_rate = spin.T
    quaternion, _ = _euler("ZXZ", np.stack([np.pi / 2 + alpha, np.pi / 2 - delta, phase], 1))
    rate = spin_rate[:, None] * np.array([0.0, 0.0, 1.0])
    if more is None:  # how the axis moves shows only from one line to the next
        axis = _direction(alpha, delta)
        if len(axis) > 1:
            drift = np.gradient(axis, segment.t, axis=0, edge_order=2 if len(axis) > 2 else 1)
            rate += quaternions.rotate_back(quaternion, np.cross(axis, drift))
        return quaternion, rate
    angles = np.radians(more)
    if kind == "SPIN/NUTATION":
        momentum = _direction(-angles[:, 2], np.pi / 2 - angles[:, 0])
        periods = more[:, 1]
        coning = 2 * np.pi / np.where(np.abs(periods) > 1e-6, periods, np.inf)
    else:
        momentum = quaternions.rotate_back(quaternion, _direction(angles[:, 0], angles[:, 1]))
        coning = angles[:, 2]
    return quaternion, rate + coning[:, None] * momentum
