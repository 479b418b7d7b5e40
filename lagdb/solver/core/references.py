"""Lets kernels pass a named tuple of arrays as one pointer.

Numba passes a tuple as all its words, seven for each array, and takes it apart again in every function. With dozens of
arrays and of small functions, compiling that takes minutes. Such a tuple is instead put on the stack once, when Python
calls the kernel. Kernels can only read its fields.
"""

# Numba's extension API has no types.
# mypy: disable-error-code="no-untyped-call, untyped-decorator, misc, override"

from typing import Any, TypeVar

import numba.extending
from llvmlite import ir  # type: ignore[import-untyped]
from numba.core import cgutils, types
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr

Tuple = TypeVar("Tuple", bound=type)

_extending: Any = numba.extending


def by_reference(kind: Tuple) -> Tuple:
    """Mark a class of named tuples. Those that it holds are passed in the same way."""

    def type_of(value: Any, context: Any) -> Any:
        return _Reference(types.NamedTuple([_extending.typeof_impl(field, context) for field in value], kind))

    _extending.typeof_impl.register(kind)(type_of)
    return kind


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"&{target}")

    @property
    def key(self) -> Any:
        return self.target

    def field(self, name: str) -> Any:
        field = self.target[self.target.fields.index(name)]
        return _Reference(field) if isinstance(field, types.BaseNamedTuple) else field


@_extending.register_model(_Reference)
class _Pointer(_extending.models.PrimitiveModel):
    def __init__(self, models: Any, reference: _Reference) -> None:
        super().__init__(models, reference, models.lookup(reference.target).get_value_type().as_pointer())


@_extending.unbox(_Reference)
def _put_on_stack(reference: _Reference, value: Any, unboxing: Any) -> Any:
    native = unboxing.unbox(reference.target, value)
    pointer = cgutils.alloca_once_value(unboxing.builder, native.value)
    return _extending.NativeValue(pointer, native.is_error, native.cleanup)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return reference.field(name) if name in reference.target.fields else None


@lower_getattr_generic(_Reference)
def _read_field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    index = reference.target.fields.index(name)
    field = cgutils.gep_inbounds(builder, pointer, 0, index)
    return field if isinstance(reference.target[index], types.BaseNamedTuple) else _loaded(builder, field)


def _loaded(builder: Any, pointer: Any) -> Any:
    """Load word by word, so that unused words cost nothing, and tell LLVM that no store can change them."""
    kind = pointer.type.pointee
    if not isinstance(kind, ir.Aggregate):
        word = builder.load(pointer)
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
        return word
    value = kind(ir.Undefined)
    for index in range(len(kind.elements)):
        value = builder.insert_value(value, _loaded(builder, cgutils.gep_inbounds(builder, pointer, 0, index)), index)
    return value
