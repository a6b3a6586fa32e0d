"""Gaussian noise inside kernels, where numpy's generators cannot be passed.

Each stream's state is one word, so its numbers depend on how many it has given and on nothing
else. The bits are SplitMix64's (Steele, Lea and Flood), shaped by Marsaglia and Tsang's ziggurat.
"""

import math

import numpy as np

from gyrostat.kernel.backend import inlined, kernel
from gyrostat.kernel.types import Array, Vector

_LAYERS, _TAIL = 256, 3.6541528853610088


def _layer_widths() -> Array:
    """Return the half-widths of layers of equal area under exp(−x²/2), from the base up."""
    height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    widths = [area / height, _TAIL]
    while len(widths) < _LAYERS:
        height += area / widths[-1]
        widths.append(math.sqrt(-2 * math.log(height)))
    return np.array([*widths, 0.0])


_WIDTHS = _layer_widths()
_HEIGHTS = np.exp(-(_WIDTHS**2) / 2)


@inlined
def _bits(stream: Array) -> int:
    # numpy's functions wrap round in silence, with the compiler switched off too.
    word = stream[0] = np.add(stream[0], np.uint64(0x9E3779B97F4A7C15))
    word = np.multiply(word ^ (word >> np.uint64(30)), np.uint64(0xBF58476D1CE4E5B9))
    word = np.multiply(word ^ (word >> np.uint64(27)), np.uint64(0x94D049BB133111EB))
    return int((word ^ (word >> np.uint64(31))) >> np.uint64(3)) & (2**61 - 1)


@inlined
def _uniform(stream: Array) -> float:
    return ((_bits(stream) >> 8) + 0.5) / 2**53


@inlined
def _candidate(stream: Array) -> tuple[int, float]:
    bits = _bits(stream)
    layer = bits & (_LAYERS - 1)
    return layer, ((bits >> 8) / 2**52 - 1) * _WIDTHS[layer]


@kernel
def _at_the_edge(stream: Array, layer: int, x: float) -> float:
    """Finish a draw that fell outside the part of its layer that is wholly under the curve."""
    while abs(x) >= _WIDTHS[layer + 1]:
        while layer == 0:
            beyond = -math.log(_uniform(stream)) / _TAIL
            if -2 * math.log(_uniform(stream)) > beyond**2:
                return math.copysign(_TAIL + beyond, x)
        low, high = _HEIGHTS[layer], _HEIGHTS[layer + 1]
        if low + _uniform(stream) * (high - low) < math.exp(-x * x / 2):
            break
        layer, x = _candidate(stream)
    return x


@inlined
def _gaussian(stream: Array) -> float:
    layer, x = _candidate(stream)
    return x if abs(x) < _WIDTHS[layer + 1] else _at_the_edge(stream, layer, x)


@inlined
def gaussians(stream: Array) -> Vector:
    """Return the next three standard normal numbers of a sensor's `stream`."""
    return _gaussian(stream), _gaussian(stream), _gaussian(stream)
