"""A NumPy generator that a compiled sweep can call, by address, with no recompilation."""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_ARRAY = ctypes.POINTER(ctypes.c_double)
_PROTOTYPE = ctypes.CFUNCTYPE(None, ctypes.c_double, ctypes.c_int64, *[_ARRAY] * 4)


class Extra:
    """Wraps `function(t, level, y, h)`. Keep it alive for as long as `address` is in use."""

    def __init__(self, function: Callable[[float, np.ndarray, np.ndarray, np.ndarray], Any]):
        self._function = function
        self._failure: BaseException | None = None
        self._pointer = _PROTOTYPE(self._evaluate)
        self.address = ctypes.cast(self._pointer, ctypes.c_void_p).value or 0

    def raise_failure(self) -> None:
        """Raise what the function raised: an exception cannot pass through compiled code."""
        if self._failure is not None:
            raise self._failure

    def _evaluate(self, time: float, count: int, *pointers: Any) -> None:
        *inputs, out = (np.ctypeslib.as_array(pointer, (count,)) for pointer in pointers)
        try:
            out[:] = np.nan if self._failure else self._function(time, *inputs)
        except BaseException as failure:
            self._failure = failure
            out[:] = np.nan


@intrinsic
def call_extra(_: Any, address: Any, time: Any, count: Any, arrays: Any) -> Any:
    """Call an `Extra` on the first `count` entries of `arrays`: (level, y, h, out)."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        members = (builder.extract_value(args[3], i) for i in range(len(arrays)))
        data = [context.make_array(arrays[0])(context, builder, array).data for array in members]
        values = [args[1], args[2], *data]
        function = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(builder.inttoptr(args[0], function.as_pointer()), values)

    return types.none(types.int64, types.float64, types.int64, arrays), emit
