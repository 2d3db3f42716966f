"""How the hot loops are compiled."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
from numba.core.registry import CPUDispatcher

from estimator.numerics import cold
from estimator.numerics.cache import KernelCache, NotCompiledError, callees_of, only_loading
from estimator.numerics.interpreted import metered, uncompiled
from estimator.numerics.passes import KernelCompiler

_Function = TypeVar("_Function", bound=Callable[..., Any])
# No fastmath: with it, code fresh from the compiler rounds otherwise than code from the cache,
# and a study's numbers would depend on which process ran each chunk.
_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_SHORT = 640  # Bytes of bytecode.


def kernel(function: _Function) -> _Function:
    """`@kernel` compiles on first use, caches on disk, and releases the GIL while running."""
    return cast(_Function, Kernel(function, is_leaf=False))


def leaf(function: _Function) -> _Function:
    """`@leaf` is a kernel that makes no array and calls only leaves, and so counts no references.
    A short one is inlined by its callers."""
    return cast(_Function, Kernel(function, is_leaf=True))


def primitive(plain: Callable[..., Any]) -> Callable[[_Function], _Function]:
    """A leaf on vectors that is always inlined. `plain` is NumPy's way to the same result, for as
    long as it runs uncompiled."""

    def mark(function: _Function) -> _Function:
        compiled = Kernel(function, is_leaf=True)
        compiled.in_python, compiled.is_primitive = plain, True
        return cast(_Function, compiled)

    return mark


class Kernel:
    """Compiled once for Python to call, or once for other kernels, whichever is asked for."""

    def __init__(self, function: Callable[..., Any], *, is_leaf: bool) -> None:
        functools.update_wrapper(self, function)
        self.py_func, self.is_leaf = function, is_leaf
        self.is_primitive = False

    def __call__(self, *arguments: Any) -> Any:
        if uncompiled.get():
            return self.in_python(*arguments)
        if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            return self.py_func(*arguments)
        try:
            return self.for_python(*arguments)
        except NotCompiledError:
            pass
        return cold.stand_in(self, arguments)

    @functools.cached_property
    def in_python(self) -> Callable[..., Any]:
        return metered(self.py_func)

    @functools.cached_property
    def for_python(self) -> Any:
        options = _OPTIONS | {"nogil": True}
        compiled: Any = _Entry(self.py_func, {}, dict(options), KernelCompiler)
        compiled._cache = KernelCache(self.py_func, options)
        return compiled

    @functools.cached_property
    def for_kernels(self) -> Any:
        options = _OPTIONS | {"no_cpython_wrapper": True, "_nrt": not self.is_leaf}
        options["forceinline"] = self.is_primitive
        is_inlined = self.is_leaf and len(self.py_func.__code__.co_code) < _SHORT
        compiled: Any = _Callee(self.py_func, {}, dict(options), KernelCompiler)
        compiled._cache = KernelCache(self.py_func, options)
        compiled.is_inlined = is_inlined or self.is_primitive
        return compiled

    @property
    def _numba_type_(self) -> Any:
        return self.for_kernels._numba_type_


class _Entry(CPUDispatcher):
    def _compile_for_args(self, *arguments: Any) -> Any:
        """numba calls this only for types of arguments that it has no code for yet."""
        action = cold.action()
        if action == "stand_in" and cold.served.get() is not None:
            raise NotCompiledError  # Even a load could wait long for numba's lock.
        token = only_loading.set(action != "compile")
        try:
            return cast(Any, super())._compile_for_args(*arguments)
        finally:
            only_loading.reset(token)


class _Callee(CPUDispatcher):
    is_inlined: bool

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Or each constant that a caller passes would get a compilation of its own.
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), kws)

    def add_overload(self, cres: Any) -> None:
        super().add_overload(cres)
        cres.library.brings = callees_of(cres.library)
        if not self.is_inlined:
            name = (self.py_func.__module__, self.py_func.__name__)
            cres.library.brings = [(*name, cres.signature.args, cres.fndesc.mangled_name)]
            # numba copies a callee's code into its caller and optimises it again, at every level
            # of the pass. Given nothing to copy, the caller links to the callee's symbol.
            cres.library._shared_module = llvm.parse_assembly("")
