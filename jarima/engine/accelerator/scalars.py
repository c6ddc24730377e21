"""Arithmetic on single numbers, as C++ expressions. What is known beforehand is worked out at once."""

from collections.abc import Callable
from typing import Any

import numpy as np

from jarima.engine.accelerator.tracing import UnsuitedError

# The name of a C++ variable, or a known number.
Scalar = Any

_SIGNS = {"add": "+", "sub": "-", "mul": "*", "div": "/", "and": "&", "or": "|", "xor": "^"}
_SIGNS |= {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_SIGNS |= {"shift_left": "<<", "shift_right_arithmetic": ">>"}
_LIBRARY = (
    "acos asin atan atanh ceil cos cosh digamma erf erfc exp exp2 expm1 floor lgamma log log1p rint round"
)
FORMS = {name: f"{{0}} {sign} {{1}}" for name, sign in _SIGNS.items()}
FORMS |= {name: name + "({0})" for name in [*_LIBRARY.split(), "log2", "sin", "sinh", "sqrt", "tan", "tanh"]}
FORMS |= {name: name + "({0}, {1})" for name in ("atan2", "nextafter")}
FORMS |= {
    "abs": "magnitude({0})",
    "add_any": "{0} + {1}",
    "bitcast_convert_type": "with_bits_of<{type}>({0})",
    "complex": "{type}({0}, {1})",
    "convert_element_type": "{type}({0})",
    "imag": "{0}.imaginary",
    "is_finite": "isfinite({0})",
    "max": "{0} > {1} || {0} != {0} ? {0} : {1}",
    "min": "{0} < {1} || {0} != {0} ? {0} : {1}",
    "neg": "-{0}",
    "not": "~{0}",
    "pow": "pow({0}, {type}({1}))",
    "real": "{0}.real",
    "rem": "fmod({0}, {1})",
    "shift_right_logical": "u{type}({0}) >> {1}",
    "select_n": "{0} ? {2} : {1}",
}
# Where the kind of the result calls for another form. A whole number divided by zero is as XLA defines it.
_BY_KIND = {
    ("not", "b"): "!{0}",
    ("convert_element_type", "i"): "{0} != {0} ? 0 : {type}({0})",
    ("shift_right_logical", "u"): "{0} >> {1}",
    **{("div", kind): "{1} ? {0} / {1} : -1" for kind in "iu"},
    **{("rem", kind): "{1} ? {0} % {1} : {0}" for kind in "iu"},
}
_KNOWN: dict[str, Callable[..., Any]] = {
    **{"add": np.add, "add_any": np.add, "sub": np.subtract, "mul": np.multiply, "neg": np.negative},
    **{"eq": np.equal, "ne": np.not_equal, "lt": np.less, "le": np.less_equal},
    **{"gt": np.greater, "ge": np.greater_equal, "max": np.maximum, "min": np.minimum},
    **{"and": np.bitwise_and, "or": np.bitwise_or, "not": np.invert, "rem": np.fmod},
    "convert_element_type": np.asarray,
    "div": lambda a, b: (
        np.divide(a, b) if isinstance(a, np.inexact) else np.floor_divide(a - np.fmod(a, b), b)
    ),
}
# For each operation, the value that leaves the other argument as it is, and the one that decides the result.
_NEUTRAL = {"add": 0, "add_any": 0, "mul": 1, "or": 0}
_ABSORBING = {"mul": 0, "and": 0}


def is_known(x: Scalar) -> bool:
    return not isinstance(x, str)


def c_type(dtype: Any) -> str:
    dtype = np.dtype(dtype)
    if dtype.kind not in "biufc" or (dtype.kind == "f" and dtype.itemsize < 4):
        raise UnsuitedError(f"the type {dtype}")
    return dtype.name


def text(x: Scalar) -> str:
    if isinstance(x, str | int):
        return str(x)
    if isinstance(x, np.complexfloating):
        return f"{c_type(x.dtype)}({text(x.real)}, {text(x.imag)})"
    if isinstance(x, np.floating):
        digits = repr(float(x)).replace("nan", "NOT_A_NUMBER").replace("inf", "INFINITE")
        return f"{c_type(x.dtype)}({digits})"
    return f"{c_type(x.dtype)}({int(x)}{'LL' * (abs(int(x)) >= 2**31)})"


def expression(name: str, dtype: np.dtype, *arguments: Scalar) -> str:
    return _BY_KIND.get((name, dtype.kind), FORMS[name]).format(*map(text, arguments), type=c_type(dtype))


def simplified(name: str, dtype: np.dtype, *x: Scalar) -> Scalar | None:
    """The result, if it takes no code.

    Zero times anything is zero here, even times NaN. Lag polynomials are mostly zeros, so that spares much.
    """
    if name == "select_n":
        return x[1 + int(x[0])] if is_known(x[0]) else x[1] if text(x[1]) == text(x[2]) else None
    known = [each for each in x if is_known(each)]
    if len(known) == len(x) and name in _KNOWN:
        with np.errstate(all="ignore"):
            return np.asarray(_KNOWN[name](*x)).astype(dtype)[()]
    if len(x) != 2 or len(known) != 1:
        return None
    other = x[is_known(x[0])]
    if name in _ABSORBING and known[0] == _ABSORBING[name]:
        return dtype.type(0)
    if (name in _NEUTRAL and known[0] == _NEUTRAL[name]) or (name == "and" and dtype.kind == "b"):
        return other
    return other if is_known(x[1]) and (name, x[1]) in (("sub", 0), ("div", 1)) else None
