"""Rewriting a traced program for a GPU, which waits for the host at each step of a loop of unknown length.

A loop that suits a kernel becomes one. If another loop's length is unknown, all loops run to their limits.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import jax
from jax import lax

from jarima.engine import one_kernel
from jarima.engine.accelerator.registers import UnsuitedError
from jarima.engine.accelerator.tracing import STEPS_NEEDED, applied, evaluated
from jarima.engine.notices import first_line, warn_once

# A traced loop and its arguments give its results, or an `UnsuitedError`.
LoopRule = Callable[[Any, list[Any]], Sequence[Any]]


class _UnknownLengthError(Exception):
    """A loop that is left to XLA has a length that depends on the data."""


def compiled(
    function: Callable[..., Any], lanes: int, platform: str, lower: one_kernel.Lower
) -> jax.stages.Compiled:
    """For a `function` whose arrays have `lanes` last. On a CPU, Pallas' interpreter runs the kernels."""
    if platform == "tpu":  # It decides by itself when a loop ends.
        return lower(function).compile()
    if not one_kernel.is_switched_off():
        try:
            from jarima.engine.accelerator import loop_kernels  # here, since Pallas is slow to import

            rule = partial(loop_kernels.as_kernel, lanes=lanes, interpret=platform == "cpu")
            return lower(shaped(function, rule)).compile()
        except Exception as error:  # Pallas is experimental, and its errors are of many kinds.
            warn_once(
                "loop kernels",
                f"JAX {jax.__version__} cannot compile loops as kernels ({first_line(error)}), so they run "
                "more slowly. The results are the same. JARIMA_NO_FUSION=1 skips the attempt.",
            )
    return lower(shaped(function, no_kernel)).compile()


def no_kernel(equation: Any, given: list[Any]) -> Sequence[Any]:
    raise UnsuitedError("kernels are switched off")


def shaped(function: Callable[..., Any], as_kernel: LoopRule) -> Callable[..., Any]:
    def rewritten(*arguments: Any) -> Any:
        traced, results = jax.make_jaxpr(function, return_shape=True)(*arguments)
        try:
            found = evaluated(traced, jax.tree.leaves(arguments), _Rewriter(as_kernel, stops_early=True))
        except _UnknownLengthError:
            found = evaluated(traced, jax.tree.leaves(arguments), _Rewriter(as_kernel, stops_early=False))
        return jax.tree.unflatten(jax.tree.structure(results), found)

    return rewritten


class _Rewriter:
    def __init__(self, as_kernel: LoopRule, stops_early: bool) -> None:
        self.as_kernel, self.stops_early = as_kernel, stops_early
        self.lengths: list[Any] = []  # those of loops, where they depend on the data

    def __call__(self, equation: Any, given: list[Any]) -> Sequence[Any]:
        name = equation.primitive.name
        if equation.params.get("name") == STEPS_NEEDED and not equation.outvars[0].aval.shape:
            if not self.stops_early:
                return [lax.convert_element_type(given[1], equation.outvars[0].aval.dtype)]
            self.lengths += applied(equation, given)
            return self.lengths[-1:]
        if name in ("scan", "while"):
            try:
                return self.as_kernel(equation, given)
            except UnsuitedError:
                if any(argument is length for argument in given for length in self.lengths):
                    raise _UnknownLengthError from None
                if name == "while" and not equation.params["cond_jaxpr"].out_avals[0].shape:
                    return self._outer_loop(equation.params, given)
        return applied(equation, given)

    def _outer_loop(self, options: dict[str, Any], given: list[Any]) -> list[Any]:
        """A loop that stays XLA's, with the loops inside it rewritten."""
        tested, fixed = options["cond_nconsts"], options["cond_nconsts"] + options["body_nconsts"]
        return lax.while_loop(
            lambda carry: evaluated(options["cond_jaxpr"], given[:tested] + carry, self)[0],
            lambda carry: evaluated(options["body_jaxpr"], given[tested:fixed] + carry, self),
            given[fixed:],
        )
