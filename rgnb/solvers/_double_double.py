"""A 32-digit number for numba, so that one kernel compiles in two precisions.

The number is the unevaluated sum of two doubles (Dekker's double-double). Python passes arrays of
them as complex arrays, with the two parts in place of real and imaginary; `as_numbers` reads such
an array anew. `abs` and `float` give plain doubles, which serve for every comparison.

Numba's cache does not notice an edit here: touch `_eigenvalue_kernel.py` afterwards.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core.typeconv import Conversion
from numba.extending import (
    intrinsic,
    lower_cast,
    make_attribute_wrapper,
    models,
    overload,
    register_jitable,
    register_model,
)
from numpy.typing import NDArray

_STRICT = {"fastmath": False, "error_model": "numpy", "_nrt": False}  # rounding is the point
_PLAIN = (types.Float, types.Integer)


class _DoubleDouble(types.Type):
    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, _PLAIN) else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, _PLAIN) else None


_NUMBER = _DoubleDouble("double_double")


@register_model(_DoubleDouble)
class _Model(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("high", types.float64), ("low", types.float64)])


make_attribute_wrapper(_DoubleDouble, "high", "high")
make_attribute_wrapper(_DoubleDouble, "low", "low")


def _build(context: Any, builder: Any, high: Any, low: Any) -> Any:
    number = context.make_helper(builder, _NUMBER)
    number.high, number.low = high, low
    return number._getvalue()


@lower_cast(types.Number, _DoubleDouble)
def _widen(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    high = context.cast(builder, value, source, types.float64)
    return _build(context, builder, high, context.get_constant(types.float64, 0.0))


@intrinsic
def _pair(context: Any, high: Any, low: Any) -> Any:
    return _NUMBER(types.float64, types.float64), lambda c, b, _, parts: _build(c, b, *parts)


@intrinsic
def _wide(context: Any, value: Any) -> Any:
    return _NUMBER(_NUMBER), lambda c, b, _, arguments: arguments[0]


@intrinsic
def _fma(context: Any, x: Any, y: Any, z: Any) -> Any:
    return types.float64(*[types.float64] * 3), lambda c, b, _, arguments: b.fma(*arguments)


@intrinsic
def as_numbers(context: Any, array: Any) -> Any:
    """Return a real array as it is, and a complex one as double-doubles."""
    kind = array.copy(dtype=_NUMBER) if isinstance(array.dtype, types.Complex) else array

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        context.nrt.incref(builder, array, arguments[0])
        return arguments[0]  # both are pairs of doubles to the compiler

    return kind(array), emit


def split(numbers: NDArray[Any]) -> NDArray[Any]:
    """Round flint's numbers to double-doubles, in the form that `as_numbers` reads."""
    high = numbers.astype(float)
    return np.ascontiguousarray(high + 1j * (numbers - high).astype(float))


@register_jitable(**_STRICT)
def _normalise(high: float, low: float) -> Any:
    total = high + low
    return _pair(total, low - (total - high))


@register_jitable(**_STRICT)
def _add(x: Any, y: Any) -> Any:
    total = x.high + y.high
    part = total - x.high
    return _normalise(total, (x.high - (total - part)) + (y.high - part) + (x.low + y.low))


@register_jitable(**_STRICT)
def _subtract(x: Any, y: Any) -> Any:
    return _add(x, _pair(-y.high, -y.low))


@register_jitable(**_STRICT)
def _multiply(x: Any, y: Any) -> Any:
    high = x.high * y.high
    return _normalise(high, _fma(x.high, y.high, -high) + (x.high * y.low + x.low * y.high))


@register_jitable(**_STRICT)
def _divide(x: Any, y: Any) -> Any:
    high = x.high / y.high
    return _normalise(high, _subtract(x, _multiply(y, _pair(high, 0.0))).high / y.high)


def _define(function: Callable[[Any, Any], Any], *symbols: Any) -> None:
    def choose(x: Any, y: Any) -> Any:
        if _NUMBER in (x, y) and all(isinstance(z, (_DoubleDouble, *_PLAIN)) for z in (x, y)):
            return lambda x, y: function(_wide(x), _wide(y))
        return None

    for symbol in symbols:
        overload(symbol, jit_options=_STRICT, strict=False)(choose)


def _define_unary(symbol: Any, function: Callable[[Any], Any]) -> None:
    overload(symbol, jit_options=_STRICT, strict=False)(
        lambda x: function if x == _NUMBER else None
    )


_define(_add, operator.add, operator.iadd)
_define(_subtract, operator.sub, operator.isub)
_define(_multiply, operator.mul, operator.imul)
_define(_divide, operator.truediv)
_define_unary(operator.neg, lambda x: _pair(-x.high, -x.low))
_define_unary(abs, lambda x: abs(x.high))
_define_unary(float, lambda x: x.high)
