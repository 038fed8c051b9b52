"""Typed records for compiled code.

Numba works on NumPy's structured arrays, and reads their fields as attributes. A `Record` class names those fields
once, for three readers: `dtype_of` makes the dtype from it, mypy checks the code against it, and people read it.

>>> class Point(Record):
...     time: int
...     count: Int32
>>> dtype_of(Point).itemsize
12
"""

from collections.abc import Iterator
from functools import cache
from typing import Annotated, Any, Protocol, SupportsIndex, TypeVar, cast, get_origin, get_type_hints, overload

import numpy as np
from numpy.typing import NDArray

Structs = NDArray[np.void]
"""An array of records as Python sees it, with fields that are indexed by name. One row of it is an `np.void`."""

UInt8 = Annotated[int, "u1"]
Int16 = Annotated[int, "<i2"]
Int32 = Annotated[int, "<i4"]
Float32 = Annotated[float, "<f4"]

_FORMATS = {int: "<i8", float: "<f8", bool: "?"}


class Record:
    """Declare each field as `int`, `float`, `bool`, another Record, or `Annotated[type, format, length]`."""


R = TypeVar("R", bound=Record)
_R_co = TypeVar("_R_co", bound=Record, covariant=True)


class Records(Protocol[_R_co]):
    """An array of records, as compiled code sees it."""

    @property
    def size(self) -> int: ...

    @overload
    def __getitem__(self, index: SupportsIndex, /) -> _R_co: ...
    @overload
    def __getitem__(self, index: slice, /) -> "Records[_R_co]": ...

    def __setitem__(self, index: int, row: Any, /) -> None: ...

    def __iter__(self) -> Iterator[_R_co]: ...


class RecordType(Protocol[_R_co]):
    """A NumPy dtype that remembers its Record class for the type checker."""

    @property
    def dtype(self) -> np.dtype[np.void]: ...

    @property
    def itemsize(self) -> int: ...

    @property
    def names(self) -> tuple[str, ...]: ...

    def _record(self) -> _R_co: ...


def dtype_of(kind: type[R], align: bool = False) -> RecordType[R]:
    """Return a record's dtype, with its fields packed in order. With `align`, they are padded as in a C struct."""
    return cast("RecordType[R]", _dtype_of(cast(type, kind), align))


@cache
def _dtype_of(kind: type, align: bool) -> np.dtype[np.void]:
    hints = get_type_hints(kind, include_extras=True)
    return np.dtype([(name, *_format_of(hint)) for name, hint in hints.items()], align=align)


def _format_of(hint: Any) -> tuple[Any, ...]:
    if get_origin(hint) is Annotated:
        return tuple(hint.__metadata__)
    return (_FORMATS.get(hint) or _dtype_of(hint, False),)


def offset_of(kind: type[Record], field: str, align: bool = False) -> int:
    fields = np.dtype(dtype_of(kind, align)).fields
    assert fields
    return fields[field][1]


def read_record(row: np.void, kind: type[R]) -> R:
    """Copy one row of a structured array into an object with Python's own numbers. The record must be flat."""
    copy = kind()
    vars(copy).update(zip(row.dtype.names or (), row.item(), strict=True))
    return copy
