"""Layouts in shared memory, declared once for NumPy, Numba kernels and traced shaders.

Each process maps the memory at its own address, so a record refers to another by its offset.

    class Bin(Record):
        count: i32                          # A number.
        depth: Floats                       # Sixteen of them.
        mesh: Mesh                          # The offset of another record.
        entries: Span[Entry]                # The offset and length of an array.
        corner: Annotated[Span[f32], 3]     # An array held in the record itself.
"""

import struct
from collections.abc import Callable
from functools import cache
from typing import (
    Annotated,
    Any,
    ClassVar,
    Generic,
    NamedTuple,
    TypeAlias,
    TypeVar,
    cast,
    get_args,
    get_origin,
    get_type_hints,
)

import numpy as np

WIDTH = 16  # Lanes in a vector.
VECTOR_BYTES = 4 * WIDTH  # Also a cache line.

u8: TypeAlias = Annotated[int, "u1"]
u16: TypeAlias = Annotated[int, "u2"]
i32: TypeAlias = Annotated[int, "i4"]
i64: TypeAlias = Annotated[int, "i8"]
f32: TypeAlias = Annotated[float, "f4"]
f64: TypeAlias = Annotated[float, "f8"]
Floats: TypeAlias = Annotated[Any, "16f4"]
Ints: TypeAlias = Annotated[Any, "16i4"]
Doubles: TypeAlias = Any  # Sixteen 64-bit floats; never stored.
Mask: TypeAlias = Any  # Sixteen truths; never stored.

_STRUCT_CODES = {"u1": "B", "u2": "H", "i4": "i", "i8": "q", "f4": "f", "f8": "d"}

T = TypeVar("T")
R = TypeVar("R", bound="Record")


class Span(Generic[T]):
    """An array in shared memory. One of vectors also takes `[vector, lane]` as its index."""

    def __getitem__(self, index: int | tuple[int, int]) -> T:
        raise NotImplementedError("only compiled code can read a Span")

    def __setitem__(self, index: int | tuple[int, int], value: T) -> None:
        raise NotImplementedError("only compiled code can write a Span")

    def __len__(self) -> int:
        raise NotImplementedError("only compiled code can measure a Span")


class Record:
    """A structure in shared memory. `record[lane]` sees one lane of each of its vectors."""

    alignment: ClassVar[int] = 1  # Raised to keep neighbouring records off one cache line.

    def __getitem__(self: R, lane: int) -> R:
        raise NotImplementedError("only compiled code can pick a Record's lane")


Element: TypeAlias = str | type[Record]  # A NumPy type code, or a kind of record.


class Field(NamedTuple):
    offset: int
    form: str  # "value", "reference", "span" or "inline".
    element: Element
    length: int = 1


class Layout(NamedTuple):
    fields: dict[str, Field]
    dtype: np.dtype[Any]
    alignment: int


def _cached(function: Callable[[Any], T]) -> Callable[[Any], T]:
    """`cache`, in a form that mypy lets classes be passed to."""
    return cast(Callable[[Any], T], cache(function))


def element_of(annotation: Any) -> Element:
    element: Element = annotation if isinstance(annotation, type) else get_args(annotation)[1]
    return element


@_cached  # NumPy loses a Ctrl-C that comes while it parses "16f4".
def dtype_of(element: Element) -> np.dtype[Any]:
    return np.dtype(element) if isinstance(element, str) else layout(element).dtype


@_cached
def layout(record: type[Record]) -> Layout:
    fields, formats, end, alignment = {}, [], 0, record.alignment
    for name, annotation in get_type_hints(record, include_extras=True).items():
        if get_origin(annotation) is ClassVar:
            continue
        field = _field(annotation)
        dtype, boundary = _storage(field)
        fields[name] = field._replace(offset=round_up(end, boundary))
        formats.append(dtype)
        end, alignment = fields[name].offset + dtype.itemsize, max(alignment, boundary)
    description: Any = {
        "names": list(fields),
        "formats": formats,
        "offsets": [field.offset for field in fields.values()],
        "itemsize": round_up(end, alignment),
    }
    return Layout(fields, np.dtype(description), alignment)


@_cached
def struct_of(record: type[Record]) -> struct.Struct:
    """Packs all of a record's numbers, given end to end. It is far quicker than NumPy at that."""
    dtype, codes, end = dtype_of(record), "=", 0
    for name, field in layout(record).fields.items():
        codes += f"{field.offset - end}x{dtype[name].itemsize // dtype[name].base.itemsize}"
        codes += _STRUCT_CODES[dtype[name].base.str[1:]]
        end = field.offset + dtype[name].itemsize
    return struct.Struct(codes)


def round_up(value: int, step: int) -> int:
    return -(-value // step) * step


def _field(annotation: Any) -> Field:
    if isinstance(annotation, type):
        return Field(0, "reference", annotation)
    if get_origin(annotation) is Span:
        return Field(0, "span", element_of(get_args(annotation)[0]))
    inner, detail = get_args(annotation)
    if get_origin(inner) is Span:
        return Field(0, "inline", element_of(get_args(inner)[0]), detail)
    return Field(0, "value", detail)


def _storage(field: Field) -> tuple[np.dtype[Any], int]:
    if field.form in ("reference", "span"):
        return np.dtype("i8" if field.form == "reference" else "2i8"), 8
    item = dtype_of(field.element)
    boundary = item.itemsize if isinstance(field.element, str) else layout(field.element).alignment
    return (np.dtype((item, (field.length,))) if field.form == "inline" else item), boundary
