"""The methods through which jarima estimates, updates and forecasts a family that it knows nothing of."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
from jax import Array

from jarima.distributions.base import Distribution
from jarima.protocol.capabilities import Capability
from jarima.protocol.records import Filtered, Prepared, Steps
from jarima.protocol.series import Series
from jarima.protocol.state import State, StateRecord

# An MA root on the unit circle is always a stationary point, so a warm start steps back from it.
WARM_SHRINK = 0.95


class Estimable(ABC):
    """The mathematical half of a `Family`, which is all that a fitted member needs of it."""

    # True promises that the JAX methods, `simulate` apart, also take a trailing axis of lanes.
    broadcasts: ClassVar[bool] = False

    # False for one made of matrix products, which XLA spreads over a GPU better than a thread to a lane.
    loops_over_time: ClassVar[bool] = True

    capabilities: ClassVar[frozenset[Capability]] = frozenset()

    # The record that a saved state is read back into; None for a dict of arrays by name.
    state_type: ClassVar[type[StateRecord] | None] = None

    @abstractmethod
    def spec(self) -> str:
        """The text that names the model, as `jarima.fit` reads it."""

    @abstractmethod
    def terms(self, exog_names: tuple[str, ...]) -> list[str]:
        """The names of `Filtered.estimates`."""

    @abstractmethod
    def prepare(self, series: Series, settings: np.ndarray) -> Prepared:
        """The data of these series, in the form that `loss` and `filter` take."""

    @abstractmethod
    def starts(self, prepared: Prepared) -> np.ndarray:
        """Where the searches begin, as (starts, free, lanes). The best result wins; NaN skips a start."""

    @abstractmethod
    def loss(self, free: Array, data: Any) -> Array:
        """Minus the log-likelihood, up to a constant."""

    @abstractmethod
    def filter(self, free: Array, data: Any) -> Filtered:
        """One pass over the series with the coefficients that `free` stands for."""

    @abstractmethod
    def extend(self, state: State, values: Array, exog: Array, length: Array) -> tuple[State, Steps]:
        """The state after the first `length` of these values, with the same coefficients."""

    @abstractmethod
    def forecast(self, state: State, future: Array) -> Steps:
        """The next steps. `future` is (horizon, regressors), also when there are no regressors."""

    @abstractmethod
    def simulate(self, state: State, future: Array, normals: Array) -> Array:
        """One path. `normals` holds `draws` standard normals, then one for each term."""

    def refilter(self, state: State, free: Array, data: Any) -> tuple[State, Steps]:
        """As `filter`, for corrected data, with all the coefficients of `state`, which may be a later one.

        A family whose `filter` estimates or scales anything from the data overrides this, to hold that too.
        """
        filtered = self.filter(free, data)
        return filtered.state, filtered.steps

    @property
    def prepares_in_jax(self) -> bool:
        """Whether `prepare` also takes JAX's arrays, so that an accelerator can run it and keep its data."""
        return False

    @property
    def simulates(self) -> bool:
        """Whether forecasts are the quantiles of simulated paths, because they are not normal."""
        return False

    @property
    def marginals_in_jax(self) -> bool:
        """Whether `marginals` also takes JAX's arrays, and gives a Student's t within `FromRoots`."""
        return False

    def marginals(self, state: State, steps: Steps) -> Distribution:
        """For `Capability.MARGINALS`: what the result of `forecast`, as (lanes, horizon), stands for."""
        raise NotImplementedError(f"{self.spec()} declares its own distributions, and must give them.")

    def recovered(self, state: State) -> State | None:
        """For `Capability.MARGINALS`: the state at the series' usual level, if a lull may end at once."""
        return None

    def draws(self, steps: int) -> int:
        """How many normals a path of so many steps takes."""
        return steps

    def as_normals(self, state: State, shocks: np.ndarray) -> np.ndarray:
        """The normals that `simulate` turns into these standardised shocks, (draws, lanes)."""
        return shocks

    def warm(self, free: np.ndarray) -> np.ndarray:
        """Where a refit starts, given where the last search ended."""
        return WARM_SHRINK * free

    def label(self, settings: np.ndarray, dropped: set[str]) -> str:
        """A spec that fits a lane with these settings again."""
        return self.spec()

    def canonical(self, free: np.ndarray) -> np.ndarray:
        """The form to report, where several points have the same likelihood."""
        return free

    def tolerance(self) -> float:
        """A search ends when it expects to gain less log-likelihood than this."""
        return 1e-4

    def with_gaps(self) -> Self:
        """The variant whose `extend` takes this one's state and values with gaps."""
        return self

    def as_traced(self) -> Self:
        """The family without the fields that its JAX methods ignore, so that more fits share a program."""
        return self

    @property
    def shared_arrays(self) -> Any:
        """A pytree that is the same for all its lanes, such as a network's weights; None for none."""
        return None

    def with_shared_arrays(self, arrays: Any) -> Self:
        """Inside a program: the family that `as_traced` gave, with its `shared_arrays` again."""
        return self

    def replaying(self) -> Self:
        """The variant whose `filter` predicts every step, if that is too dear to do in each fit."""
        return self

    def scratch(self, steps: int) -> int:
        """About how many numbers a lane holds beyond its data; large lanes go in smaller chunks."""
        return 0

    def smaller(self) -> tuple[Self, int] | None:
        """A family with only so many first coordinates, and the same loss where the others are zero."""
        return None

    def parallel_loss(self, free: Array, data: Any) -> Array:
        """`loss` with its time steps side by side, for one lane. An accelerator takes it for long series."""
        return self.loss(free, data)

    def parallel_scratch(self, steps: int) -> int:
        """As `scratch`, for `parallel_loss`; zero where that is no gain."""
        return 0
