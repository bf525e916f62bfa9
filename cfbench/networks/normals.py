"""NumPy's own normal numbers from a PCG64 stream, several times as fast.

NumPy calls its generator through a pointer and branches on every sign; this kernel does neither.
It follows Marsaglia and Tsang's ziggurat with NumPy's tables, and is used only after it has given
this NumPy's numbers, bit for bit.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from ..basics.arrays import AnyArray, Floats
from ..forms.kernels.simd import inner, kernel

_HIGH, _LOW = map(np.uint64, divmod(0x2360ED051FC65DA44385DF649FCCF645, 2**64))  # PCG's multiplier
_TRIAL = 50_000  # numbers, of which about 13 come from the tail


@cache
def normal_filler() -> Callable[..., Any]:
    """A function like `Generator.standard_normal(stream, out=...)`; that one, if ours differs."""
    theirs = np.random.Generator.standard_normal
    try:
        from numba.np.random import _constants as known

        layers = known.ki_double, known.wi_double, known.fi_double
        ours = partial(_fill, (*layers, known.ziggurat_nor_r, known.ziggurat_nor_inv_r))
    except (ImportError, AttributeError):
        return theirs
    drawn = np.empty((2, 2, _TRIAL // 2))
    fillers: tuple[Callable[..., Any], ...] = ours, theirs
    for fill, halves in zip(fillers, drawn, strict=True):
        stream = np.random.Generator(np.random.PCG64(0))
        for half in halves:
            fill(stream, out=half)
    return ours if np.array_equal(*drawn) else theirs


def _fill(tables: tuple[Any, ...], stream: np.random.Generator, out: Floats) -> None:
    whole: Any = stream.bit_generator.state
    own = whole["state"]
    words = np.array([*divmod(own["state"], 2**64), *divmod(own["inc"], 2**64)], np.uint64)
    _ziggurat(words, out.reshape(-1), *tables)
    own["state"] = int(words[0]) << 64 | int(words[1])
    stream.bit_generator.state = whole


@kernel
def _ziggurat(
    words: AnyArray,
    out: Floats,
    cores: AnyArray,
    widths: Floats,
    heights: Floats,
    edge: float,
    per_edge: float,
) -> None:
    """`words` holds the high and low halves of the stream's state, and then of its increment."""
    state, done = (words[0], words[1], words[2], words[3]), 0
    while done < len(out):
        state, bits = _advance(state)
        layer, size = bits & np.uint64(255), bits >> np.uint64(9) & np.uint64(2**52 - 1)
        x = np.int64(size) * widths[layer] * (1 - np.int64(bits >> np.uint64(7) & np.uint64(2)))
        if size >= cores[layer]:
            state, u = _uniform(state)
            if layer:
                below, above = heights[layer], heights[layer - np.uint64(1)]
                if not (above - below) * u + below < np.exp(-0.5 * x * x):
                    continue
            else:
                while True:
                    state, v = _uniform(state)
                    x = -per_edge * np.log1p(-u)
                    if -2 * np.log1p(-v) > x * x:
                        break
                    state, u = _uniform(state)
                x = -(edge + x) if size & np.uint64(256) else edge + x
        out[np.uint64(done)] = x
        done += 1
    words[0], words[1] = state[0], state[1]


@inner
def _advance(state: Any) -> tuple[Any, Any]:
    """The next state of PCG64, and its 64 random bits."""
    high, low, high_step, low_step = state
    next_low = low * _LOW + low_step
    carry = _upper_product(low, _LOW) + np.uint64(next_low < low_step)
    next_high = high * _LOW + low * _HIGH + high_step + carry
    folded, turn = next_high ^ next_low, next_high >> np.uint64(58)
    bits = folded >> turn | folded << (np.uint64(64) - turn & np.uint64(63))
    return (next_high, next_low, high_step, low_step), bits


@inner
def _uniform(state: Any) -> tuple[Any, float]:
    state, bits = _advance(state)
    return state, np.int64(bits >> np.uint64(11)) * 2.0**-53


def _upper_half(_: Any, left: Any, right: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(each, wide) for each in args))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), generate


_upper_product = intrinsic(_upper_half)  # the upper 64 bits of a product of two such numbers
