"""How kernels are compiled.

numba would keep a kernel's code for as long as the kernel's own file is unchanged, whatever happened to those that it
calls. Here the code is keyed on every file that imports numba or this module. Keep what kernels read, such as
constants, in those files.
"""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite import binding, ir
from numba import njit, typeof, types
from numba.core import cgutils
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache
from numba.core.registry import CPUDispatcher
from numba.extending import as_numba_type, intrinsic
from numpy.typing import NDArray

_Function = TypeVar("_Function", bound=Callable[..., Any])
_MAKES_KERNELS = re.compile(rb"^from (numba|models\.solvers\.compiled) import", re.MULTILINE)

Records = NDArray[Any]


class Record:
    """Declares a row of a kernel's array by annotations such as `int`. A kernel reads them as attributes."""

    @classmethod
    def array(cls, count: int, /, **columns: Any) -> Records:
        """Columns that are not given hold 0."""
        records = np.zeros(count, np.dtype(list(cls.__annotations__.items()), align=True))
        for name, values in columns.items():
            records[name] = values
        return records


def kernel(function: _Function) -> _Function:
    """Compile on first use, keep the result on disk, and release the GIL."""
    return _compiled(function)


def bare_kernel(function: _Function) -> _Function:
    """A kernel that makes no arrays, and is inlined into its callers.

    Counting references to a tuple of many arrays, and copying it for each call, would take most of the time.
    """
    return _compiled(function, _nrt=False, forceinline=True)


def lean_kernel(function: _Function) -> _Function:
    """A kernel that makes no arrays, and is too long to be compiled again within each of its callers."""
    return _compiled(function, _nrt=False)


def distant_kernel(function: _Function) -> _Function:
    """A lean kernel that others call by its address, once `link_distant` has been called.

    numba would compile it again within each kernel that calls it, however indirectly, and even for plants that never
    reach it. Its first argument is the state; the others are plain numbers or a generator.
    """
    distant = _Distant(function)
    _DISTANT.append(distant)
    return cast(_Function, intrinsic(lambda _, *arguments: distant.call(arguments)))


def link_distant(state: tuple[Any, ...]) -> None:
    """Compiles or loads the distant kernels that take such a state."""
    for distant in _DISTANT:
        if not distant.address[0] and isinstance(state, distant.state):
            distant.link(typeof(state))


class _Distant:
    def __init__(self, function: Callable[..., Any]) -> None:
        self.entry: Any = _compiled(function, _nrt=False, no_cpython_wrapper=True)
        self.address, self.symbol = np.zeros(1, np.intp), f"{function.__module__}.{function.__name__}"
        self.state, *numbers, returned = function.__annotations__.values()
        self.numbers = [
            typeof(np.random.default_rng()) if one is np.random.Generator else as_numba_type(one) for one in numbers
        ]
        self.returned = as_numba_type(returned or type(None))
        binding.add_symbol(self.symbol, self.address.ctypes.data)

    def link(self, state: types.Type) -> None:
        self.entry.compile(self.returned(state, *self.numbers))
        compiled = self.entry.overloads[state, *self.numbers]
        self.address[0] = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)

    def call(self, given: tuple[types.Type, ...]) -> tuple[Any, Callable[..., Any]]:
        wanted = [given[0], *self.numbers]

        def emit(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
            values = zip(cgutils.unpack_tuple(builder, packed[0]), signature.args[0], wanted, strict=True)
            arguments = [context.cast(builder, *value) for value in values]
            pointer = context.call_conv.get_function_type(self.returned, wanted).as_pointer()
            cell = builder.module.globals.get(self.symbol) or ir.GlobalVariable(builder.module, pointer, self.symbol)
            return context.call_conv.call_function(builder, builder.load(cell), self.returned, wanted, arguments)[1]

        return self.returned(types.StarArgTuple.from_types(given)), emit


_DISTANT: list[_Distant] = []


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """The position of the lowest bit that is set, in one instruction."""
    return types.int64(types.uint64), lambda context, builder, _, words: builder.cttz(words[0], cgutils.true_bit)


def _compiled(function: _Function, **options: bool) -> _Function:
    entry = njit(function, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
    entry.__class__ = _Entry
    del entry._cache
    return cast(_Function, entry)


class _Entry(CPUDispatcher):
    """A kernel as Python calls it. Its parts are made when needed, as a command uses few of the kernels it imports."""

    @cached_property
    def _numba_type_(self) -> types.Type:
        """Other kernels call a twin that unpacks no Python objects, which is a third less to compile."""
        twin = CPUDispatcher(self.py_func, targetoptions=self.targetoptions | {"no_cpython_wrapper": True})
        template_for = twin.get_call_template
        twin.get_call_template = lambda arguments, named: template_for(tuple(map(_widened, arguments)), named)
        self.twin = twin  # its type refers to it only weakly
        return twin._numba_type_

    @cached_property
    def _cache(self) -> FunctionCache | NullCache:
        with suppress(RuntimeError):  # no cache folder is writable
            return _SharedCache(self.py_func)
        return NullCache()


def _widened(argument: types.Type) -> types.Type:
    """Or a kernel would be compiled anew for each literal and each width of integer that another passes to it."""
    plain = types.unliteral(argument)
    return types.int64 if isinstance(plain, types.Integer) and plain.signed else plain


class _SharedCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = IndexDataCacheFile(self.cache_path, self._impl.filename_base, _digest_of_kernels())


@cache
def _digest_of_kernels() -> str:
    sources = map(Path.read_bytes, sorted(Path(__file__).parents[1].rglob("*.py")))
    return hashlib.sha256(b"".join(filter(_MAKES_KERNELS.search, sources))).hexdigest()


def cache_stamp() -> tuple[Path, str] | None:
    """A folder that lasts as long as the compiled code does, and what that code was made from."""
    with suppress(RuntimeError):
        return Path(_SharedCache(kernel).cache_path), f"{_digest_of_kernels()} {version('numba')}"
    return None
