"""numba's compiler, set for short loops and small arrays, and to take less time itself."""

from typing import Any

import llvmlite.binding as llvm
from numba.core import config, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import NativeLowering, NopythonRewrites

from estimator.numerics.memory import STAND_INS
from estimator.numerics.references import BorrowingLower

_CALLED_BY_PYTHON = "_ZN7cpython"
# For what no kernel has: `with`, messages made at run time, branches on types, inner functions as
# values, `literally`, and expressions of whole arrays.
_UNUSED = (
    untyped_passes.WithLifting,
    untyped_passes.RewriteDynamicRaises,
    untyped_passes.RewriteSemanticConstants,
    untyped_passes.DeadBranchPrune,
    untyped_passes.MakeFunctionToJitFunction,
    untyped_passes.InlineInlinables,
    untyped_passes.FindLiterallyCalls,
    untyped_passes.LiteralUnroll,
    untyped_passes.LiteralPropagationSubPipelinePass,
    NopythonRewrites,
)


class KernelCompiler(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_Lowering if step is NativeLowering else step, words)
            for step, words in pipeline.passes
            if step not in _UNUSED
        ]
        pipeline.finalize()
        return [pipeline]


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "kernel_lowering"
    lowering_class = BorrowingLower

    def run_pass(self, state: Any) -> Any:
        state.library = _Library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.counts_references = state.flags.nrt
        state.library.enable_object_caching()
        return super().run_pass(state)


class _Library(JITCodeLibrary):
    """A kernel's machine code. numba would optimise it three times over; this does so once."""

    counts_references: bool

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        module = self._final_module
        if self.counts_references:
            self._prune_references(module)
            stand_ins = llvm.parse_assembly(STAND_INS)
            stand_ins.triple, stand_ins.data_layout = module.triple, module.data_layout
            module.link_in(stand_ins)
        for function in module.functions:
            if function.is_declaration:
                continue
            name = function.name
            # Copies of shared code stay private, or another program's numba could link to them.
            if name.startswith("NRT_") or function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = llvm.Linkage.internal
            elif name.startswith(_CALLED_BY_PYTHON):  # Long, run once, and slow to optimise.
                function.add_function_attribute("noinline")
                function.add_function_attribute("optnone")
        builder = self._pass_builder()
        builder.getModulePassManager().run(module, builder)

    def _verify_declare_only_symbols(self) -> None:
        """Kernels link to each other's symbols on purpose."""

    def _finalize_specific(self) -> None:
        """Without numba's search for recursive calls, which kernels do not make."""
        self._codegen._engine.finalize_object()

    def _prune_references(self, module: Any) -> None:
        """Drop the counts that cancel, while they are still calls that numba's pass knows."""
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.add_refprune_pass()
        passes.run(module, self._pass_builder())

    def _pass_builder(self) -> Any:
        settings: Any = config
        tuning = llvm.create_pipeline_tuning_options(speed_level=min(int(settings.OPT), 2))
        tuning.loop_vectorization = bool(settings.LOOP_VECTORIZE)
        # A loop that takes 16 values at a turn leaves all of 12 channels to its slow remainder.
        tuning.loop_interleaving = tuning.loop_unrolling = False
        return llvm.create_pass_builder(self._codegen._tm, tuning)
