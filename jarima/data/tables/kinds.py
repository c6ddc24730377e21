"""The types of what goes in and comes out, so that a type checker knows that a table keeps its kind."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, Protocol, TypeAlias, TypeVar, cast, overload

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    import jax
    import polars as pl


class Table(Protocol):
    """A pandas or Polars DataFrame, or an Arrow Table."""

    @property
    def columns(self) -> Any: ...

    @property
    def shape(self) -> tuple[int, int]: ...

    def __getitem__(self, key: Any, /) -> Any: ...

    def __len__(self) -> int: ...


class HasArray(Protocol):
    """An array of NumPy or JAX. Tables fit this too, so their overloads come first."""

    def __array__(self) -> Any: ...


class HasDLPack(Protocol):
    """An array of any library, on any device."""

    def __dlpack_device__(self) -> Any: ...


Columns: TypeAlias = dict[str, np.ndarray]  # what stands for a table where arrays went in
DeviceColumns: TypeAlias = "dict[str, jax.Array]"
Arrays: TypeAlias = HasArray | HasDLPack | list[Any] | Sequence[float] | Sequence[Sequence[float] | HasArray]
Data: TypeAlias = "Table | pl.LazyFrame | ArrayLike"
# One value for one series or model, and an array for a batch.
Values: TypeAlias = float | np.ndarray
Flags: TypeAlias = bool | np.bool | np.ndarray

Frame = TypeVar("Frame", bound=Table)
Kind_co = TypeVar("Kind_co", covariant=True)
Plain = TypeVar("Plain")  # a function's result for arrays
Plain_co = TypeVar("Plain_co", covariant=True)
Rest = ParamSpec("Rest")


class FitOf(Protocol[Kind_co]):
    """`jarima.Fit[Kind]`, for the packages that lie below it and so cannot import it."""

    def summary(self) -> Kind_co: ...


class Labelled(Protocol):
    """A pandas or Polars Series."""

    def to_frame(self) -> Any: ...


class AlreadyRead(Protocol):
    """Data that one analysis or verb passes to another."""

    @property
    def layout(self) -> Any: ...


class OfFit(Protocol[Rest, Plain_co]):
    @overload
    def __call__(self, fit: FitOf[Frame], /, *rest: Rest.args, **keywords: Rest.kwargs) -> Frame: ...

    @overload
    def __call__(self, fit: FitOf[Columns], /, *rest: Rest.args, **keywords: Rest.kwargs) -> Plain_co: ...


class OfData(Protocol[Rest, Plain_co]):
    @overload
    def __call__(self, y: pl.LazyFrame, /, *rest: Rest.args, **keywords: Rest.kwargs) -> pl.DataFrame: ...

    @overload
    def __call__(self, y: Frame | FitOf[Frame], /, *rest: Rest.args, **keywords: Rest.kwargs) -> Frame: ...

    @overload
    def __call__(
        self, y: np.ndarray | Sequence[Any] | FitOf[Columns], /, *rest: Rest.args, **keywords: Rest.kwargs
    ) -> Plain_co: ...

    # A pandas Series gives arrays, or a table where the result has its time axis.
    @overload
    def __call__(self, y: Labelled | AlreadyRead, /, *rest: Rest.args, **keywords: Rest.kwargs) -> Any: ...


def of_data(function: Callable[Concatenate[Any, Rest], Table | Plain]) -> OfData[Rest, Plain]:
    """Declares that a table, or a fit to one, gives a table of its kind. The function is unchanged."""
    return cast("OfData[Rest, Plain]", function)


def of_fit(function: Callable[Concatenate[Any, Rest], Table | Plain]) -> OfFit[Rest, Plain]:
    """As `of_data`, for a function that takes only a fit."""
    return cast("OfFit[Rest, Plain]", function)
