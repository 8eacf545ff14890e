"""Sixteen 32-bit integers as one value in a kernel, which LLVM maps onto whatever vector registers the processor has.

A line has too few stations for numba's own vectoriser, which spends more on setting up each loop than on running it.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 16
_VECTOR = ir.VectorType(ir.IntType(32), LANES)


class _LanesType(types.Type):
    pass


_lanes = _LanesType("lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _address(context: Any, builder: Any, array_type: Any, array: Any, row: Any, column: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array)
    first = cgutils.get_item_pointer(context, builder, array_type, data, [row, column])
    return builder.bitcast(first, _VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, row: Any, column: Any) -> Any:
    """`array[row, column : column + LANES]`, unchecked."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=4)

    return _lanes(array, types.intp, types.intp), emit


@intrinsic
def store(_: Any, values: Any, array: Any, row: Any, column: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[0], _address(context, builder, array, *arguments[1:]), align=4)

    return types.void(_lanes, array, types.intp, types.intp), emit


@intrinsic
def filled(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zeros = _VECTOR([0] * LANES)
        return builder.shuffle_vector(builder.insert_element(zeros, arguments[0], ir.IntType(32)(0)), zeros, zeros)

    return _lanes(types.int32), emit


@intrinsic
def highest(_: Any, values: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function = ir.FunctionType(ir.IntType(32), [_VECTOR])
        name = f"llvm.vector.reduce.smax.v{LANES}i32"
        return builder.call(cgutils.get_or_insert_function(builder.module, function, name), arguments)

    return types.int32(_lanes), emit


@intrinsic
def picked(_: Any, values: Any, places: Any) -> Any:
    """`values[place]` in each lane, or 0 where there is no such place."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (source, wanted), last = arguments, _VECTOR([LANES - 1] * LANES)
        within, result = builder.and_(wanted, last), _VECTOR([0] * LANES)
        for lane in map(ir.IntType(32), range(LANES)):
            value = builder.extract_element(source, builder.extract_element(within, lane))
            result = builder.insert_element(result, value, lane)
        return builder.select(builder.icmp_unsigned("<=", wanted, last), result, _VECTOR([0] * LANES))

    return _lanes(_lanes, _lanes), emit


def _lane_by_lane(operation: Any) -> Any:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        return _lanes(_lanes, _lanes), lambda context, builder, signature, arguments: operation(builder, *arguments)

    return apply


def _define(symbol: Any, operation: Any) -> None:
    apply = _lane_by_lane(operation)
    overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if a == b == _lanes else None)


maximum = _lane_by_lane(lambda builder, a, b: builder.select(builder.icmp_signed(">", a, b), a, b))
_define(operator.add, ir.IRBuilder.add)
_define(operator.sub, ir.IRBuilder.sub)
