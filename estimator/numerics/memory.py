"""How kernels allocate, and count references. These stand in for numba's own functions.

Counts are not atomic, as no two threads share one: each call from Python wraps its arguments anew.
And a loop over detections, which makes a hundred small arrays for each, can recycle their blocks.
"""

import ctypes
from functools import cache
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types
from numba.core import cgutils, config
from numba.extending import lower_builtin, type_callable

# Linked into each kernel, under the names that numba's code calls.
STAND_INS = """
declare void @offgrid_doa_drop(ptr) nounwind
declare noalias ptr @offgrid_doa_allocate(i64, ptr) nounwind

define void @NRT_incref(ptr %block) alwaysinline {
  %is_none = icmp eq ptr %block, null
  br i1 %is_none, label %done, label %count
count:
  %old = load i64, ptr %block
  %new = add i64 %old, 1
  store i64 %new, ptr %block
  br label %done
done:
  ret void
}

define void @NRT_decref(ptr %block) alwaysinline {
  call void @offgrid_doa_drop(ptr %block)
  ret void
}

define ptr @NRT_MemInfo_alloc_aligned(i64 %size, i32 %alignment) alwaysinline {
  %block = call ptr @offgrid_doa_allocate(i64 %size, ptr null)
  ret ptr %block
}

define ptr @NRT_MemInfo_alloc_dtor(i64 %size, ptr %destructor) alwaysinline {
  %block = call ptr @offgrid_doa_allocate(i64 %size, ptr %destructor)
  ret ptr %block
}
"""

# Compiled once in each process.
_RUNTIME = """
; numba's header: the count, the destructor, its argument, the data, their size, an allocator.
; A block that is being recycled has its size class as the argument: 1 to 63, in steps of 128 bytes.
; Then follow its list of spares, and the block that was made before it.
%header = type { i64, ptr, i64, ptr, i64, ptr, ptr, ptr }

; A thread that recycles has 64 pointers under this key: to the last block that it made, and for
; each class to a list of spare blocks, which are linked through their counts.
@offgrid_doa_spares = external global i8

declare ptr @PyThread_tss_get(ptr) nounwind
declare i32 @PyThread_tss_set(ptr, ptr) nounwind
declare ptr @NRT_Allocate(i64) nounwind
declare void @NRT_Free(ptr) nounwind
declare void @NRT_MemInfo_call_dtor(ptr) nounwind
declare void @llvm.memset.p0.i64(ptr, i8, i64, i1)

define void @offgrid_doa_drop(ptr %block) {
  %is_none = icmp eq ptr %block, null
  br i1 %is_none, label %done, label %count
count:
  %old = load i64, ptr %block
  %new = sub i64 %old, 1
  store i64 %new, ptr %block
  %is_last = icmp eq i64 %new, 0
  br i1 %is_last, label %last, label %done
last:
  tail call void @release_block(ptr %block)
  ret void
done:
  ret void
}

define internal void @release_block(ptr %block) {
  %class_at = getelementptr %header, ptr %block, i64 0, i32 2
  %class = load i64, ptr %class_at
  %rank = sub i64 %class, 1
  %is_ours = icmp ult i64 %rank, 63
  br i1 %is_ours, label %recycle, label %free
recycle:
  %list_at = getelementptr %header, ptr %block, i64 0, i32 6
  %list = load ptr, ptr %list_at
  %next = load ptr, ptr %list
  store ptr %next, ptr %block
  store ptr %block, ptr %list
  %destructor_at = getelementptr %header, ptr %block, i64 0, i32 1
  %destructor = load ptr, ptr %destructor_at
  %is_plain = icmp eq ptr %destructor, null
  br i1 %is_plain, label %done, label %destroy
destroy:
  ; A destructor makes no block, so this one stays as it is meanwhile.
  %data_at = getelementptr %header, ptr %block, i64 0, i32 3
  %data = load ptr, ptr %data_at
  tail call void %destructor(ptr %data, i64 0, ptr null)
  ret void
free:
  tail call void @NRT_MemInfo_call_dtor(ptr %block)
  ret void
done:
  ret void
}

define ptr @offgrid_doa_allocate(i64 %size, ptr %destructor) {
start:
  %lists = call ptr @PyThread_tss_get(ptr @offgrid_doa_spares)
  %steps = lshr i64 %size, 7
  %class = add i64 %steps, 1
  %has_lists = icmp ne ptr %lists, null
  %is_small = icmp ult i64 %steps, 63
  br i1 %has_lists, label %sort, label %fresh
sort:
  br i1 %is_small, label %look, label %fresh
look:
  %list = getelementptr ptr, ptr %lists, i64 %class
  %spare = load ptr, ptr %list
  %is_empty = icmp eq ptr %spare, null
  br i1 %is_empty, label %fresh, label %take
take:
  %next = load ptr, ptr %spare
  store ptr %next, ptr %list
  store i64 1, ptr %spare
  %destructor_at = getelementptr %header, ptr %spare, i64 0, i32 1
  store ptr %destructor, ptr %destructor_at
  %size_at = getelementptr %header, ptr %spare, i64 0, i32 4
  store i64 %size, ptr %size_at
  ret ptr %spare
fresh:
  %own_lists = phi ptr [ null, %start ], [ null, %sort ], [ %lists, %look ]
  %block = tail call ptr @new_block(i64 %size, ptr %destructor, ptr %own_lists)
  ret ptr %block
}

; Every block is aligned to 32 bytes, which is all that numba asks for.
define internal ptr @new_block(i64 %size, ptr %destructor, ptr %lists) noinline {
  %steps = lshr i64 %size, 7
  %class = add i64 %steps, 1
  %room = shl i64 %class, 7
  %bytes = add i64 %room, 96
  %block = call ptr @NRT_Allocate(i64 %bytes)
  %has_failed = icmp eq ptr %block, null
  br i1 %has_failed, label %done, label %fill
fill:
  %address = ptrtoint ptr %block to i64
  %beyond = add i64 %address, 95
  %aligned = and i64 %beyond, -32
  %data = inttoptr i64 %aligned to ptr
  %h0 = insertvalue %header zeroinitializer, i64 1, 0
  %h1 = insertvalue %header %h0, ptr %destructor, 1
  %h2 = insertvalue %header %h1, ptr %data, 3
  %h3 = insertvalue %header %h2, i64 %size, 4
  store %header %h3, ptr %block
  %has_none = icmp eq ptr %lists, null
  br i1 %has_none, label %done, label %enrol
enrol:
  %list = getelementptr ptr, ptr %lists, i64 %class
  %older = load ptr, ptr %lists
  %h4 = insertvalue %header %h3, i64 %class, 2
  %h5 = insertvalue %header %h4, ptr %list, 6
  %h6 = insertvalue %header %h5, ptr %older, 7
  store %header %h6, ptr %block
  store ptr %block, ptr %lists
  br label %done
done:
  ret ptr %block
}

; Lists that an exception has left behind are abandoned, as Python may since have freed blocks of
; theirs.
define void @offgrid_doa_start_recycling() {
  %lists = call ptr @NRT_Allocate(i64 512)
  call i32 @PyThread_tss_set(ptr @offgrid_doa_spares, ptr %lists)
  %has_failed = icmp eq ptr %lists, null
  br i1 %has_failed, label %done, label %clear
clear:
  call void @llvm.memset.p0.i64(ptr %lists, i8 0, i64 512, i1 false)
  br label %done
done:
  ret void
}

; Blocks that are still in use lose their class, and so will be freed as numba's are. None has been
; freed yet, as kernels drop every reference through `offgrid_doa_drop`.
define void @offgrid_doa_stop_recycling() {
start:
  %lists = call ptr @PyThread_tss_get(ptr @offgrid_doa_spares)
  %has_none = icmp eq ptr %lists, null
  br i1 %has_none, label %done, label %each_block
each_block:
  %block_at = phi ptr [ %lists, %start ], [ %older_at, %detach ]
  %block = load ptr, ptr %block_at
  %was_oldest = icmp eq ptr %block, null
  br i1 %was_oldest, label %each_class, label %detach
detach:
  %class_at = getelementptr %header, ptr %block, i64 0, i32 2
  store i64 0, ptr %class_at
  %older_at = getelementptr %header, ptr %block, i64 0, i32 7
  br label %each_block
each_class:
  %class = phi i64 [ 1, %each_block ], [ %class, %free ], [ %next_class, %emptied ]
  %list = getelementptr ptr, ptr %lists, i64 %class
  %spare = load ptr, ptr %list
  %is_empty = icmp eq ptr %spare, null
  br i1 %is_empty, label %emptied, label %free
free:
  %next = load ptr, ptr %spare
  store ptr %next, ptr %list
  call void @NRT_Free(ptr %spare)
  br label %each_class
emptied:
  %next_class = add i64 %class, 1
  %has_more = icmp ult i64 %next_class, 64
  br i1 %has_more, label %each_class, label %forget
forget:
  call i32 @PyThread_tss_set(ptr @offgrid_doa_spares, ptr null)
  call void @NRT_Free(ptr %lists)
  br label %done
done:
  ret void
}
"""


def start_recycling() -> None:
    """From now on, this thread's kernels keep the small blocks that they free, for later arrays."""


def stop_recycling() -> None:
    """Free the blocks that were kept."""


def _compile_as_a_call(function: Any) -> None:
    type_callable(function)(lambda context: lambda: types.none)

    @lower_builtin(function)
    def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind, name = ir.FunctionType(ir.VoidType(), []), f"offgrid_doa_{function.__name__}"
        # numba's debugging allocator keeps a block's size where ours keeps its class.
        if not getattr(config, "DEBUG_NRT", False):
            builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [])
        return context.get_dummy_value()


@cache
def load_runtime(codegen: Any) -> Any:
    """Before any kernel is compiled or loaded, and under numba's lock."""
    llvm.add_symbol("offgrid_doa_spares", _new_thread_key())
    library, module = codegen.create_library("offgrid_doa"), llvm.parse_assembly(_RUNTIME)
    module.triple = llvm.get_process_triple()
    library.add_llvm_module(module)
    library.finalize()
    return library


def _new_thread_key() -> int:
    allocate = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThread_tss_alloc", ctypes.pythonapi))
    key: int = allocate()
    if ctypes.pythonapi.PyThread_tss_create(ctypes.c_void_p(key)):
        raise MemoryError("No key is left for a thread's own storage.")
    return key


_compile_as_a_call(start_recycling)
_compile_as_a_call(stop_recycling)
