"""Explicit SIMD for numba: vectors of LANES doubles with arithmetic, loads and stores.

Our loops are about 60 numbers long, and on those the auto-vectoriser spends most of its time in
set-up and remainder code. LLVM lowers these vectors to whatever the CPU has (AVX-512, AVX2, NEON).
Loads and stores are not bounds-checked: the last axis must be contiguous and padded to LANES.
"""

import operator
from collections.abc import Callable
from typing import Any, NoReturn, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, codegen, types
from numba.extending import intrinsic, models, overload, register_model

from ..core.arrays import Floats
from ..core.terms import LANES
from .caching import keep_on_disk
from .compiler_time import COMPILER
from .modes import NoCompiler

F = TypeVar("F", bound=Callable[..., Any])
Vector = Any


COMPILER.watch()


def kernel(function: F, any_order: bool = False) -> F:
    """Compile on first use and cache on disk. Division by zero gives inf, as in NumPy."""
    if numba.config.DISABLE_JIT:  # Python cannot run the vectors below
        return cast(F, _refuse)
    options = {"fastmath": {"reassoc", "contract"}} if any_order else {}
    compiled = numba.njit(error_model="numpy", nogil=True, no_cfunc_wrapper=True, **options)(
        function
    )
    keep_on_disk(compiled, function)
    return cast(F, compiled)


def _refuse(*_arguments: object) -> NoReturn:
    raise NoCompiler(
        "a step of this problem, such as the search of a long menu, has no NumPy version, and "
        "NUMBA_DISABLE_JIT has switched numba's compiler off; unset that variable"
    )


def summing_kernel(function: F) -> F:
    """Make a kernel whose sums may be taken in any order, so that plain loops are vectorised."""
    return kernel(function, any_order=True)


def inner(function: F) -> F:
    """Make a kernel that allocates nothing and that only other kernels call.

    It does without reference counting, which otherwise costs two atomic operations for every
    array in every call, and without the wrappers that make a kernel callable from Python.
    """
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(F, numba.njit(error_model="numpy", forceinline=True, **options)(function))


# A loop with many running sums uses vectors of one register, or it would run out of registers.
NARROW = LANES if "+avx512f" in codegen.get_host_cpu_features() else LANES // 2


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, lanes: int) -> None:
        super().__init__(name=f"Vector{lanes}")
        self.lanes = lanes


def _ir(kind: _VectorType) -> Any:
    return ir.VectorType(ir.DoubleType(), kind.lanes)


_VECTOR = _VectorType(LANES)
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _ir(kind)))


def _pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, args[0])
    if isinstance(index_type, types.BaseTuple):
        pairs = zip(cgutils.unpack_tuple(builder, args[1]), index_type, strict=True)
        index = [context.cast(builder, value, kind, types.intp) for value, kind in pairs]
    else:
        index = [context.cast(builder, args[1], index_type, types.intp)]
    return cgutils.get_item_pointer(context, builder, array_type, array, index)


def _vector_pointer(kind: _VectorType, context: Any, builder: Any, *call: Any) -> Any:
    return builder.bitcast(_pointer(context, builder, *call), _ir(kind).as_pointer())


def _shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    indices = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes)
    return builder.shuffle_vector(vector, vector, indices)


def _as_vector(builder: Any, value: Any, kind: _VectorType) -> Any:
    if value.type == _ir(kind):
        return value
    first = builder.insert_element(ir.Constant(_ir(kind), None), value, ir.IntType(32)(0))
    return _shuffle(builder, first, [0] * kind.lanes)


def _load(kind: _VectorType) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_vector_pointer(kind, context, builder, signature, args), align=8)

    return intrinsic(lambda _, array, index: (kind(array, index), generate))


def _peek(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, args))

    return types.float64(array, index), generate


def _store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _vector_pointer(_VECTOR, context, builder, signature, args), align=8)

    return types.none(array, index, _VECTOR), generate


def _splat(kind: _VectorType) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return _as_vector(builder, args[0], kind)

    return intrinsic(lambda _, number: (kind(types.float64), generate))


def _if_greater(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", args[0], args[1]), args[2], args[3])

    return _VECTOR(_VECTOR, _VECTOR, _VECTOR, _VECTOR), generate


def _lanewise(combine: Callable[[Any, Any, Any], Any]) -> Any:
    """Make an operation on two vectors, in which a number stands for a vector full of it."""

    def typer(_: Any, left: Any, right: Any) -> Any:
        vector = left if isinstance(left, _VectorType) else right

        def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            return combine(builder, *(_as_vector(builder, value, vector) for value in args))

        kinds = (kind if kind == vector else types.float64 for kind in (left, right))
        return vector(*kinds), generate

    return intrinsic(typer)


def _across_lanes(combine: Callable[[Any, Any, Any], Any]) -> Any:
    """Make an operation that folds a vector into one number."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        vector = args[0]
        lanes = args[0].type.count
        half = lanes // 2
        while half:
            partner = _shuffle(builder, vector, [lane ^ half for lane in range(lanes)])
            vector = combine(builder, vector, partner)
            half = half // 2
        return builder.extract_element(vector, ir.IntType(32)(0))

    return intrinsic(lambda _, vector: (types.float64(vector), generate))


def _arithmetic(instruction: str) -> Callable[[Any, Any, Any], Any]:
    # "contract" lets a product and a sum fuse; nothing is reordered.
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"])


def _pick(comparison: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


def _register(instruction: str, *operators: Any) -> None:
    operation = _lanewise(_arithmetic(instruction))

    def choose(left, right):  # type: ignore[no-untyped-def]  # numba matches the signatures
        if isinstance(left, _VectorType) or isinstance(right, _VectorType):
            return lambda left, right: operation(left, right)
        return None

    for each in operators:
        overload(each)(choose)


_register("fadd", operator.add, operator.iadd)
_register("fsub", operator.sub, operator.isub)
_register("fmul", operator.mul, operator.imul)
_register("fdiv", operator.truediv)

# A loop's counter is first typed as the constant 0, and numba would compile each callee for both.
as_index = cast(Callable[[int], int], np.int64)

load = _load(_VECTOR)  # load(array, index): LANES numbers from `index` along the last axis
peek = intrinsic(_peek)  # peek(array, index): array[index], without the test for a negative index
store = intrinsic(_store)  # store(array, index, vector)
splat = _splat(_VECTOR)  # splat(number): that number in every lane
load_narrow = _load(_VectorType(NARROW))
splat_narrow = _splat(_VectorType(NARROW))
if_greater = intrinsic(_if_greater)  # if_greater(a, b, x, y): x where a > b, else y
minimum = _lanewise(_pick("<"))
maximum = _lanewise(_pick(">"))
lane_sum = _across_lanes(_arithmetic("fadd"))
lane_min = _across_lanes(_pick("<"))


@kernel
def padded(length: int) -> int:
    """Round `length` up to whole vectors."""
    return (length + LANES - 1) // LANES * LANES


@kernel
def empty(size: int) -> Floats:
    """Allocate `size` doubles that start on a cache line, so that no vector straddles two."""
    return aligned(np.empty(size + LANES))


@kernel
def aligned(memory: Floats) -> Floats:
    """Return all but LANES numbers of `memory`, from the first that starts a cache line."""
    start = -np.int64(memory.ctypes.data // 8) % LANES
    return memory[start : start + len(memory) - LANES]


@kernel
def zeros(size: int) -> Floats:
    """Allocate `size` zeros that start on a cache line."""
    array = empty(size)
    for index in range(size):
        array[index] = 0.0
    return array
