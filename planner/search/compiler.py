"""numba's compiler without the work that kernels do not need, which is over half of its time.

In return a kernel raises nothing, uses no negative index, indexes a tuple only by a constant, and
gives `min` and `max` two numbers. A variable has one type throughout, which `int` can widen.
"""

import operator
from collections import Counter
from collections.abc import Callable
from functools import cache
from types import FunctionType, SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core import cgutils, ir, typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase
from numba.core.compiler_machinery import PassManager, register_pass
from numba.core.lowering import Lower
from numba.extending import intrinsic

types: Any = numba.types  # Its stubs leave most names out.


class _EntryLibrary(JITCodeLibrary):  # type: ignore[misc]
    """An entry point with all that it calls, which is optimised once and as a whole."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_unrolling = options.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class _KernelLibrary(_EntryLibrary):
    """Code that is only ever linked into an entry point, and becomes machine code there."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def _get_module_for_linking(self) -> Any:
        module, reached = self._final_module.clone(), [self]
        for library in reached:
            for called in library._linking_libraries:
                if called not in reached:
                    reached.append(called)
                    module.link_in(called._final_module, preserve=True)
        for function in module.functions:
            if not function.is_declaration:
                function.linkage = "linkonce_odr"
        return module


class _Lower(Lower):  # type: ignore[misc]
    """Writes the commonest statements in a few instructions each, where numba takes dozens."""

    def pre_lower(self) -> None:
        super().pre_lower()
        if not self.flags.forceinline:
            self.function.attributes.add("noinline")
        counts = Counter(
            each.target.name for b in self.blocks.values() for each in b.find_insts(ir.Assign)
        )
        first = {each.target.name for each in self.blocks[self.firstblk].find_insts(ir.Assign)}
        # These are set once and before any use, so they need no place on the stack.
        self._singly_assigned_vars = {
            name
            for name, count in counts.items()
            if count == 1 and (name in first or (name[0] == "$" and not name.startswith("$phi")))
        }

    def _find_singly_assigned_variable(self) -> None:
        self._blk_local_varmap: dict[str, Any] = {}

    def lower_block(self, block: Any) -> None:
        for statement in block.body:
            self.loc = statement.loc
            if not isinstance(statement, ir.Assign):
                self.lower_inst(statement)
            elif isinstance(kind := self.typeof(name := statement.target.name), types.Callable):
                self._blk_local_varmap[name] = self.context.get_dummy_value()
            elif name in self._singly_assigned_vars:
                self._blk_local_varmap[name] = self.lower_assign(kind, statement)
            else:
                self.builder.store(self.lower_assign(kind, statement), self.getvar(name))

    def alloca_lltype(self, name: str, lltype: Any, datamodel: Any = None) -> Any:
        return cgutils.alloca_once(self.builder, lltype)

    def lower_expr(self, wanted: Any, expr: Any) -> Any:
        if expr.op not in ("pair_first", "static_getitem", "getitem"):
            return super().lower_expr(wanted, expr)
        whole = self.typeof(expr.value.name)
        if expr.op == "pair_first":
            kind, value = whole.first_type, super().lower_expr(wanted, expr)
        elif isinstance(whole, types.BaseTuple):
            is_static = expr.op == "static_getitem"
            place = expr.index if is_static else self.typeof(expr.index.name).literal_value
            kind = whole[place]
            value = self.builder.extract_value(self.loadvar(expr.value.name), place)
        elif pointer := self._element(expr.value, expr.index):
            kind, value = whole.dtype, self.context.unpack_value(self.builder, whole.dtype, pointer)
        else:
            return super().lower_expr(wanted, expr)
        return self.context.cast(self.builder, value, kind, wanted)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> None:
        kind, pointer = self.typeof(array.name).dtype, self._element(array, index)
        self.context.pack_value(self.builder, kind, self._cast_var(value, kind), pointer)

    def _element(self, array: Any, index: Any) -> Any:
        """Find the address of an array's element, or None if the index names a row or a slice."""
        kind, index_kind = self.typeof(array.name), self.typeof(index.name)
        builder, model = self.builder, self.context.data_model_manager[kind]
        value = self.loadvar(array.name)
        if kind.layout != "C":
            raise TypeError(f"A kernel takes only C-contiguous arrays, not {kind}.")
        if isinstance(index_kind, types.Integer) and kind.ndim == 1:
            offset = self._cast_var(index, types.intp)
        elif isinstance(index_kind, types.BaseTuple) and kind.ndim == len(index_kind):
            places = self._cast_var(index, types.UniTuple(types.intp, kind.ndim))
            offset, *inner = cgutils.unpack_tuple(builder, places)
            sizes = cgutils.unpack_tuple(builder, model.get(builder, value, "shape"))
            for size, place in zip(sizes[1:], inner, strict=True):
                offset = builder.add(builder.mul(offset, size), place)
        else:
            return None
        return builder.gep(model.get(builder, value, "data"), [offset], inbounds=True)

    def _lower_call_normal(self, callee: Any, expr: Any, signature: Any) -> Any:
        """Call another kernel with no test for an exception."""
        if not isinstance(callee, types.Dispatcher):
            return super()._lower_call_normal(callee, expr, signature)
        compiled, builder = callee.dispatcher.overloads[signature.args], self.builder
        self.library.add_linking_library(compiled.library)
        function = self.context.declare_function(self.module, compiled.fndesc)
        given = list(map(self._cast_var, expr.args, signature.args))
        words = self.context.get_arg_packer(signature.args).as_arguments(builder, given)
        result = cgutils.alloca_once(builder, function.args[0].type.pointee)
        builder.call(function, [result, function.args[1].type(None), *words])
        return self.context.get_returned_value(builder, signature.return_type, builder.load(result))


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name, lowering_class = "kernel_lowering", _Lower


def _choice(is_better: Callable[[Any, Any], Any]) -> Any:
    def choose(typing_context: Any, one: Any, other: Any) -> Any:
        kind = typing_context.unify_types(types.unliteral(one), types.unliteral(other))

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            compare = context.get_function(is_better, types.boolean(kind, kind))
            return builder.select(compare(builder, arguments[::-1]), *arguments[::-1])

        return kind(kind, kind), generate

    return intrinsic(choose)


# numba's own are functions, which it compiles to machine code anew for each pair of types.
_BUILT_INS = {"min": _choice(operator.lt), "max": _choice(operator.gt), "int": np.int64}
_call_type = types.BaseFunction.get_call_type
_known_call_type = cache(lambda callee, context, given: _call_type(callee, context, given, {}))


def _remembered_call_type(callee: Any, context: Any, given: Any, named: Any) -> Any:
    if named:
        return _call_type(callee, context, given, named)
    return _known_call_type(callee, context, tuple(given))


class KernelCompiler(CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        pipeline = PassManager("kernel")
        pipeline.add_pass(untyped_passes.TranslateByteCode)
        pipeline.add_pass(untyped_passes.FixupArgs)
        pipeline.add_pass(typed_passes.NopythonTypeInference)
        pipeline.add_pass(typed_passes.AnnotateTypes)
        pipeline.add_pass(_Lowering)
        pipeline.add_pass(typed_passes.NoPythonBackend)
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        state, names = self.state, function.__globals__ | _BUILT_INS
        library = _KernelLibrary if state.flags.no_cpython_wrapper else _EntryLibrary
        state.library = library(state.targetctx.codegen(), function.__name__)
        state.library.enable_object_caching()
        # numba's lock on compiling is held, so no other code meets this.
        usual = types.BaseFunction.get_call_type
        types.BaseFunction.get_call_type = _remembered_call_type
        try:
            return super().compile_extra(FunctionType(function.__code__, names))
        finally:
            types.BaseFunction.get_call_type = usual
