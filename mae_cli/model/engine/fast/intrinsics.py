"""What the kernels need of LLVM, and numba does not offer."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.extending import intrinsic

# A neuron's compiled word takes its tile, constants, leak, current and the spans' edges; and then
# the numbers of spans and of cells, the rest in mV, and the refractory steps.
WORD_SIGNATURE = types.void(
    *[types.CPointer(types.float32)] * 4, types.CPointer(types.int64),
    types.int64, types.int64, types.float32, types.int64,
)  # fmt: skip


@intrinsic  # type: ignore[untyped-decorator]
def as_bits(_typing: Any, value: Any) -> Any:
    """Whole numbers are kept in an array of floats, so that LLVM sees that no two rows overlap."""
    return types.uint32(types.float32), _reinterpreted


@intrinsic  # type: ignore[untyped-decorator]
def as_float(_typing: Any, bits: Any) -> Any:
    return types.float32(types.uint32), _reinterpreted


def _reinterpreted(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


@intrinsic  # type: ignore[untyped-decorator]
def leading_zeros(_typing: Any, bits: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.ctlz(arguments[0], ir.Constant(ir.IntType(1), 1))

    return types.uint32(types.uint32), generate


@intrinsic  # type: ignore[untyped-decorator]
def call_word(_typing: Any, address: Any, given: Any) -> Any:
    """Call the function at an address. The caller is then compiled once for every neuron."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        kinds = [context.get_value_type(kind) for kind in WORD_SIGNATURE.args]
        values = [
            value if value.type == kind else builder.inttoptr(value, kind)
            for value, kind in zip(cgutils.unpack_tuple(builder, arguments[1]), kinds, strict=True)
        ]
        function = ir.FunctionType(ir.VoidType(), kinds).as_pointer()
        builder.call(builder.inttoptr(arguments[0], function), values)

    return types.void(address, given), generate


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def load_tuple(_typing: Any, pointer: Any, first: Any, stride: Any, count: Any) -> Any:
    """Load `count` numbers that lie `stride` apart."""
    kind = types.Tuple([pointer.dtype] * count.literal_value)

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        places = _places(builder, arguments, count.literal_value)
        return context.make_tuple(builder, kind, [builder.load(place) for place in places])

    return kind(pointer, types.int64, types.int64, count), generate


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def store_tuple(
    _typing: Any, pointer: Any, first: Any, stride: Any, count: Any, values: Any
) -> Any:
    if not isinstance(count, types.Literal):
        return None
    if not isinstance(values, types.BaseTuple) or len(values) != count.literal_value:
        raise TypingError(f"the state should be a tuple of {count.literal_value}, as at the start")

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        for n, place in enumerate(_places(builder, arguments, len(values))):
            value = builder.extract_value(arguments[4], n)
            builder.store(context.cast(builder, value, values[n], pointer.dtype), place)

    return types.void(pointer, types.int64, types.int64, count, values), generate


def _places(builder: Any, arguments: Any, count: int) -> list[Any]:
    pointer, first, stride = arguments[:3]
    offsets = (builder.add(first, builder.mul(stride, stride.type(n))) for n in range(count))
    return [builder.gep(pointer, [offset], inbounds=True) for offset in offsets]
