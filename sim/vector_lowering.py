"""Teaches numba the vectors of vectors.py. jit.py imports this before it compiles a kernel."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_jitable, register_model, type_callable

from flickergen.sim import vectors

# The LLVM instruction for signed integers, and for floats.
_INSTRUCTIONS = {
    operator.add: ("add", "fadd"),
    operator.sub: ("sub", "fsub"),
    operator.mul: ("mul", "fmul"),
    operator.xor: ("xor", None),
    operator.rshift: ("ashr", None),
}


class VectorType(types.Type):
    def __init__(self, element: Any, length: int) -> None:
        self.element, self.length = element, length
        super().__init__(f"vector({element}, {length})")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        element = manager.lookup(vector.element).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.length))


def _address(context: Any, builder: Any, signature: Any, values: Any, vector: VectorType) -> Any:
    """Of the element that the first two arguments name, an array and an index."""
    first = context.make_array(signature.args[0])(context, builder, values[0]).data
    start = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(first, [start]), context.get_value_type(vector).as_pointer())


@infer_global(vectors.load)
class _LoadTyping(AbstractTemplate):
    prefer_literal = True

    def generic(self, arguments: Any, _: Any) -> Any:
        array, _, length = arguments
        if array.is_c_contig and isinstance(length, types.IntegerLiteral):
            return VectorType(array.dtype, length.literal_value)(*arguments)
        return None


@lower_builtin(vectors.load, types.Array, types.Integer, types.Integer)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values, signature.return_type), align=1)


@type_callable(vectors.store)
def _store_typing(_: Any) -> Any:
    return lambda array, start, vector: (
        types.none if array.is_c_contig and array.dtype == vector.element else None
    )


@lower_builtin(vectors.store, types.Array, types.Integer, VectorType)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _address(context, builder, signature, values, signature.args[2]), align=1)
    return context.get_dummy_value()


def _add_operator(function: Any, for_integers: str, for_floats: str | None) -> None:
    @type_callable(function)
    def typing(_: Any) -> Any:
        def result(left: Any, right: Any) -> Any:
            fits = isinstance(left, VectorType) and (right == left or isinstance(right, types.Number))
            return left if fits else None

        return result

    @lower_builtin(function, VectorType, types.Number)
    @lower_builtin(function, VectorType, VectorType)
    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (vector, right_type), (left, right) = signature.args, values
        if right_type != vector:
            number, right = context.cast(builder, right, right_type, vector.element), left
            for place in range(vector.length):
                right = builder.insert_element(right, number, ir.IntType(32)(place))
        instruction = for_floats if isinstance(vector.element, types.Float) else for_integers
        return getattr(builder, instruction or "")(left, right)


for _function, _instructions in _INSTRUCTIONS.items():
    _add_operator(_function, *_instructions)


@type_callable(vectors.unzip)
def _unzip_typing(_: Any) -> Any:
    return lambda first, second: types.UniTuple(first, 2) if first == second else None


@lower_builtin(vectors.unzip, VectorType, VectorType)
def _unzip(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    places = range(2 * signature.args[0].length)
    return _shuffled(context, builder, signature, values, places[::2], places[1::2])


def _shuffled(context: Any, builder: Any, signature: Any, values: Any, *orders: Any) -> Any:
    """A tuple of vectors. Each takes the elements that its order names, from both arguments end to end."""
    masks = [ir.Constant(ir.VectorType(ir.IntType(32), len(order)), list(order)) for order in orders]
    results = [builder.shuffle_vector(*values, mask) for mask in masks]
    return context.make_tuple(builder, signature.return_type, results)


@type_callable(vectors.join)
def _join_typing(_: Any) -> Any:
    return lambda first, second: VectorType(first.element, 2 * first.length) if first == second else None


@lower_builtin(vectors.join, VectorType, VectorType)
def _join(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    n = 2 * signature.args[0].length
    return builder.shuffle_vector(*values, ir.Constant(ir.VectorType(ir.IntType(32), n), list(range(n))))


register_jitable(vectors.transposed)
