//! Links an import to a constant that had storage, and has since become a compile-time constant.

use std::sync::Arc;

use foldhash::HashMap;

use crate::{
    Body, Catalog, ConstantId, FunctionId, GlobalId, GlobalKind, Id, Instruction, Literal, Module, Symbol,
    TypeId, Variable,
};

impl Catalog {
    /// Makes each `load` of such a constant in a new module a `push` of its value, before the code is
    /// verified. Gives the module's other imported globals.
    pub(super) fn inline_constants<'m>(
        &mut self,
        module: &'m Module,
        types: &[TypeId],
        functions: &[FunctionId],
    ) -> Vec<&'m (Symbol, TypeId)> {
        let (mut values, mut others) = (HashMap::default(), Vec::new());
        for import @ (symbol, ty) in &module.globals.imports {
            let global = self.symbols.globals[symbol];
            match types.get(ty.index()).and_then(|&ty| self.constant_as(global, ty)) {
                Some(value) => _ = values.insert(global, value),
                None => others.push(import),
            }
        }
        if values.is_empty() {
            return others;
        }
        for &function in &functions[..module.functions.own.len()] {
            let Body::Code(code) = &mut self.functions[function].body else { continue };
            for instruction in &mut Arc::make_mut(code).instructions {
                if let Instruction::Load(Variable::Global(global)) = instruction
                    && let Some(&value) = values.get(global)
                {
                    *instruction = Instruction::Push(value);
                }
            }
        }
        others
    }

    /// The value of a compile-time constant, if it is exactly one of type `ty`.
    fn constant_as(&mut self, global: GlobalId, ty: TypeId) -> Option<ConstantId> {
        match self.globals[global].kind {
            GlobalKind::Inline(value) if self.constant(value).ty == ty => Some(value),
            GlobalKind::Exact(value) if let Literal::Real(bits) = self.constant(value).literal => {
                let real = f64::from_bits(bits);
                let fits_32_bits = real.is_nan() || f64::from(real as f32) == real;
                (ty == TypeId::REAL64 || ty == TypeId::REAL32 && fits_32_bits)
                    .then(|| self.intern_constant(ty, Literal::Real(bits)))
            }
            _ => None,
        }
    }
}
