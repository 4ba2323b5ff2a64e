"""The operations that kernels have beyond Numba's own. `planes` names and describes them.

A row is an LLVM vector, so each operator compiles to the widest instructions that the CPU has.
Loops over arrays get there only if the compiler can prove that rows don't overlap, which it can't.
"""

import operator
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from isoweight.engine.language import WORDS

_WORD = ir.IntType(64)
_VECTOR = ir.VectorType(_WORD, WORDS)


class _RowType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="isoweight.Row")


_ROW = _RowType()


@register_model(_RowType)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [args[1]])


def _repeat(builder: Any, word: Any) -> Any:
    single = builder.insert_element(ir.Constant(_VECTOR, None), word, ir.IntType(32)(0))
    everywhere = ir.Constant(ir.VectorType(ir.IntType(32), WORDS), None)
    return builder.shuffle_vector(single, single, everywhere)


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8, typ=_VECTOR)

    return _ROW(array, types.int64), emit


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=8)

    return types.none(array, types.int64, _ROW), emit


@intrinsic
def spread(_: Any, word: Any) -> Any:
    return _ROW(types.int64), lambda context, builder, signature, args: _repeat(builder, args[0])


def _reduction(name: str, first: str | None = None) -> Any:
    def call(builder: Any, function: str, result: Any, value: Any) -> Any:
        kind = ir.FunctionType(result, [_VECTOR])
        full_name = f"llvm.{function}.v{WORDS}i64"
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, full_name), [value]
        )

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = call(builder, first, _VECTOR, args[0]) if first else args[0]
        return call(builder, f"vector.reduce.{name}", _WORD, value)

    return intrinsic(lambda _, row: (types.int64(_ROW), emit))


def _define(python_operators: tuple[Any, ...], instruction: str) -> None:
    """Give rows a binary operator. An integer on the right stands for itself in every word."""

    class Typing(ConcreteTemplate):
        cases = (_ROW(_ROW, _ROW), _ROW(_ROW, types.int64))

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        other = args[1] if signature.args[1] == _ROW else _repeat(builder, args[1])
        return getattr(builder, instruction)(args[0], other)

    for python_operator in python_operators:
        infer_global(python_operator)(Typing)
        lower_builtin(python_operator, _RowType, _RowType)(emit)
        lower_builtin(python_operator, _RowType, types.Integer)(emit)


_define((operator.and_, operator.iand), "and_")
_define((operator.or_, operator.ior), "or_")
_define((operator.xor, operator.ixor), "xor")
_define((operator.add,), "add")
_define((operator.lshift,), "shl")
_define((operator.rshift,), "lshr")

any_column = _reduction("or")
count_columns = _reduction("add", first="ctpop")


def _unary(signature: Any, emit: Any) -> Any:
    return intrinsic(lambda _, x: (signature, lambda c, builder, s, args: emit(builder, args[0])))


lowest_bit = _unary(types.int64(types.int64), lambda b, x: b.cttz(x, cgutils.true_bit))
count_bits = _unary(types.int64(types.int64), lambda b, x: b.ctpop(x))
as_word = _unary(types.int64(types.float64), lambda b, x: b.bitcast(x, _WORD))
as_float = _unary(types.float64(types.int64), lambda b, x: b.bitcast(x, ir.DoubleType()))


@intrinsic
def as_array(_: Any, address: Any, shape: Any, dtype: Any) -> Any:
    """As `numba.carray`, which can't be compiled without Numba's memory manager."""
    kind = types.Array(dtype.dtype, len(shape), "C")

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array, item = context.make_array(kind)(context, builder), context.get_data_type(kind.dtype)
        sizes = cgutils.unpack_tuple(builder, args[1])
        strides = [_WORD(context.get_abi_sizeof(item))]
        for size in reversed(sizes[1:]):
            strides.insert(0, builder.mul(strides[0], size))
        data = builder.inttoptr(args[0], item.as_pointer())
        layout = {"shape": sizes, "strides": strides, "itemsize": strides[-1]}
        context.populate_array(array, data=data, meminfo=None, **layout)
        return array._getvalue()

    return kind(types.int64, shape, dtype), emit


@intrinsic
def call_code(_: Any, address: Any, first: Any, second: Any, third: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * 3)
        arrays = zip(signature.args[1:], args[1:], strict=True)
        starts = [context.make_array(x)(context, builder, value).data for x, value in arrays]
        function = builder.inttoptr(args[0], kind.as_pointer())
        builder.call(function, [builder.bitcast(x, cgutils.voidptr_t) for x in starts])

    return types.none(types.int64, first, second, third), emit
