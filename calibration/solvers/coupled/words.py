"""A Numba type for a wide word: one bit for each scenario, which the processor handles together.

LLVM maps it to whatever vector instructions the machine has. The bits are the same on all of them.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from calibration.arrays import Flags, Ints

PARTS = 8  # of 64 bits each: one cache line
WIDTH = 64 * PARTS

_PART = ir.IntType(64)
_VECTOR = ir.VectorType(_PART, PARTS)


class _Word(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Word")


_WORD = _Word()


@register_model(_Word)
class _WordModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def blank_words(count: int) -> Ints:
    """Rows of zeros, each within one cache line."""
    room = np.zeros((count + 1) * PARTS, np.uint64)
    first = -room.ctypes.data % (8 * PARTS) // 8
    return room[first : first + count * PARTS].reshape(count, PARTS)  # type: ignore[return-value]


def words_of(bits: Flags) -> Ints:
    """A word for each row of up to WIDTH flags."""
    words, packed = blank_words(len(bits)), np.packbits(bits, axis=1, bitorder="little")
    words.view(np.uint8)[:, : packed.shape[1]] = packed
    return words


def _row_pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [args[1]])


@intrinsic
def load(_: Any, words: Any, row: Any) -> Any:
    """Bounds are not checked."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, args), align=8)

    return _WORD(words, types.uint64), build


@intrinsic
def store(_: Any, words: Any, row: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _row_pointer(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    return types.none(words, types.uint64, _WORD), build


@intrinsic
def filled(_: Any, flag: Any) -> Any:
    """Every bit set, or none."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), builder.sext(args[0], _PART), ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), PARTS)([0] * PARTS))

    return _WORD(types.boolean), build


@intrinsic
def without(_: Any, word: Any, mask: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.and_(args[0], builder.xor(args[1], _VECTOR([-1] * PARTS)))

    return _WORD(_WORD, _WORD), build


@intrinsic
def lowest_bit(_: Any, part: Any) -> Any:
    """The place of the lowest set bit in 64."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(0))

    return types.int64(types.uint64), build


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, instruction)(*args)

        return _WORD(_WORD, _WORD), build

    @overload(operation)
    def choose(left, right):  # type: ignore[no-untyped-def]  # Numba wants the two signatures alike
        return (lambda left, right: apply(left, right)) if left == right == _WORD else None


_define(operator.and_, "and_")
_define(operator.or_, "or_")
