"""Variables that need no reference of their own.

numba counts a reference at every assignment. But a caller keeps its arguments alive until the call
returns, and with them the fields of a record and the slices of an array. A variable that only ever
holds such a value can borrow it.
"""

from collections import defaultdict
from typing import Any

from numba import types
from numba.core import ir
from numba.core.lowering import Lower

from estimator.numerics.records import RecordType


class BorrowingLower(Lower):
    def init(self) -> None:
        super().init()
        self._borrowed = borrowed_variables(self.func_ir, self.fndesc.typemap)
        self._counting, self._not_counting = self.context, self.context.subtarget(enable_nrt=False)

    def lower_inst(self, inst: Any) -> None:
        if isinstance(inst, ir.Del) and not self._owns(inst.value):
            return
        name = inst.target.name if isinstance(inst, ir.Assign) else None
        self.context = self._not_counting if name in self._borrowed else self._counting
        super().lower_inst(inst)
        self.context = self._counting

    def incref(self, kind: Any, value: Any) -> None:
        if self._is_counted(kind):
            super().incref(kind, value)

    def decref(self, kind: Any, value: Any) -> None:
        if self._is_counted(kind):
            super().decref(kind, value)

    def _owns(self, name: str) -> bool:
        return name not in self._borrowed and self._is_counted(self.typeof(name))

    def _is_counted(self, kind: Any) -> bool:
        """Asking this first spares the compiler a search of every number for references."""
        if not self.context.enable_nrt:
            return False
        return bool(self.context.data_model_manager[kind].contains_nrt_meminfo())


def borrowed_variables(function: Any, kinds: dict[str, Any]) -> set[str]:
    """Those whose every value is an argument, or a part of a variable that is borrowed too."""
    lenders: dict[str, list[str]] = defaultdict(list)
    owners = set()
    for block in function.blocks.values():
        for assignment in block.find_insts(ir.Assign):
            name = assignment.target.name
            sources = _lenders_of(assignment.value, kinds[name], kinds)
            if sources is None:
                owners.add(name)
            else:
                lenders[name] += [source.name for source in sources]
    borrowed = lenders.keys() - owners
    while lost := {name for name in borrowed if not borrowed.issuperset(lenders[name])}:
        borrowed -= lost
    return borrowed


def _lenders_of(value: Any, kind: Any, kinds: dict[str, Any]) -> list[Any] | None:
    """The variables that keep this value alive, or None if it may be new or may be replaced."""
    if isinstance(value, ir.Arg):
        return []
    if isinstance(value, ir.Var):
        return [value]
    operation = value.op if isinstance(value, ir.Expr) else None
    if operation == "build_tuple":
        return list(value.items)
    if operation not in ("getattr", "getitem", "static_getitem", "exhaust_iter"):
        return None
    whole = kinds[value.value.name]
    if isinstance(whole, RecordType | types.BaseTuple):
        return [value.value]
    if isinstance(whole, types.Array) and isinstance(kind, types.Array) and "getitem" in operation:
        index = value.index if operation == "getitem" else value.index_var
        return [value.value] if index is not None and _makes_a_view(kinds[index.name]) else None
    return None


def _makes_a_view(index: Any) -> bool:
    parts = getattr(index, "types", [index])
    return all(isinstance(part, types.Integer | types.SliceType) for part in parts)
