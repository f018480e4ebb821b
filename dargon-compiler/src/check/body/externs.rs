//! Functions whose bodies are in C libraries.

use std::sync::Arc;

use dgm_format::{Body, Catalog, Extern, FunctionId, SignaturePart, Type};

use super::BodyChecker;
use crate::diagnostic::{Diagnostic, Kind};
use crate::syntax::tree as ast;

impl BodyChecker<'_, '_> {
    /// For a function whose signature is resolved.
    pub fn extern_function(&mut self, id: FunctionId, written: &ast::Function, external: &ast::External) {
        let ast::Function { header, signature, .. } = written;
        let symbol = external.symbol.as_ref().unwrap_or(&header.name);
        let fixed_params = signature.ellipsis.map(|groups| {
            signature.parameters[..groups].iter().map(|group| group.bindings.len().max(1) as u32).sum()
        });
        let (library, name) = (external.library.text.clone(), symbol.text.clone());
        self.catalog.functions[id].body =
            Body::Extern(Arc::new(Extern { library, symbol: name, fixed_params }));

        let Err(refusal) = self.catalog.c_signature(id) else { return };
        let function = &self.catalog.functions[id];
        let (span, ty) = match refusal.part {
            SignaturePart::Whole => (header.name.span, None),
            SignaturePart::Library => (external.library.span, None),
            SignaturePart::Symbol => (symbol.span, None),
            SignaturePart::Param(index) => {
                let mut spans = signature.parameters.iter().flat_map(|group| match group.group {
                    Some(_) => group.bindings.iter().map(|binding| binding.span).collect(),
                    None => vec![group.span],
                });
                (spans.nth(index).unwrap_or(header.name.span), Some(function.params[index].ty))
            }
            SignaturePart::Result => {
                let output = signature.output.as_ref().map(|output| output.span);
                (signature.throws.or(output).unwrap_or(header.name.span), Some(function.result))
            }
        };
        // A type with an error has had its message.
        let parts =
            |catalog: &mut Catalog, ty| [catalog.stored_parts(ty), catalog.types[ty].parts()].concat();
        if ty.is_none_or(|ty| self.catalog.all_within(ty, |part| *part != Type::Unknown, parts)) {
            let error = Diagnostic::new(Kind::InvalidDeclaration, span, refusal.reason);
            self.report(refusal.help.into_iter().fold(error, Diagnostic::help));
        }
    }
}
