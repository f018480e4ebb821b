//! Whatever introduces a name.

use super::document::Break;
use super::writer::{CURLY, ROUND, SPACED_CURLY, Writer};
use crate::syntax::tree::*;

impl Writer<'_> {
    pub(super) fn module_line(&mut self, path: &Path, alias: Option<&Name>) {
        self.word();
        self.space();
        self.path(path);
        if let Some(alias) = alias {
            self.infix("alias");
            self.verbatim(alias.span);
        }
        self.terminator();
    }

    pub(super) fn declaration(&mut self, declaration: &Declaration) {
        self.modifiers(&declaration.modifiers);
        if let Some(ty) = &declaration.ty {
            self.ty(ty);
            if declaration.group.is_some() || !declaration.bindings.is_empty() {
                self.space();
            }
        }
        match declaration.group {
            Some(_) => self.list(CURLY, &declaration.bindings, Self::binding),
            None => declaration.bindings.iter().for_each(|binding| self.binding(binding)),
        }
    }

    fn binding(&mut self, binding: &Binding) {
        self.declared(binding.ty.as_ref(), &binding.name, binding.parts.as_ref());
        if let Some(value) = &binding.value {
            self.initial_value(value);
        }
    }

    pub(super) fn declared(&mut self, ty: Option<&Type>, name: &Name, parts: Option<&Parts>) {
        if let Some(ty) = ty {
            self.ty(ty);
            self.space();
        }
        match parts {
            Some(parts) => self.parts(parts),
            None => self.verbatim(name.span),
        }
    }

    fn parts(&mut self, parts: &Parts) {
        self.list(ROUND, &parts.parts, |writer, part| match part {
            Part::Ignored(span) => writer.verbatim(*span),
            Part::Name { ty, name } => writer.declared(ty.as_ref(), name, None),
            Part::Parts(inner) => writer.parts(inner),
        });
    }

    /// In the order written.
    pub(super) fn modifiers(&mut self, modifiers: &Modifiers) {
        let Modifiers { access, open, passing, mutability } = modifiers;
        let written = [access.is_some(), open.is_some(), passing.is_some(), mutability.is_some()];
        for _ in written.into_iter().filter(|&is_written| is_written) {
            self.word();
            self.space();
        }
    }

    /// The words that open a definition: `export const record`, `private fun`.
    fn introducer(&mut self, header: &Header, form: Form) {
        for _ in 0..usize::from(header.access.is_some()) + usize::from(form != Form::Named) {
            self.word();
            self.space();
        }
        self.word();
    }

    fn defined_name(&mut self, header: &Header) {
        self.space();
        self.verbatim(header.name.span);
        self.angled(&header.type_parameters, |writer, parameter| {
            writer.verbatim(parameter.name.span);
            if let Some(constraint) = &parameter.constraint {
                writer.keyword(":");
                writer.verbatim(constraint.span);
            }
        });
    }

    pub(super) fn function(&mut self, Function { header, form, signature, body, external }: &Function) {
        self.introducer(header, *form);
        if let Some(external) = external {
            self.space();
            self.verbatim(external.library.span);
            self.space();
            self.token("fun");
        }
        self.optional("!");
        match form {
            Form::Named => {
                self.defined_name(header);
                self.parameters(signature);
            }
            Form::Constant => {
                self.defined_name(header);
                self.infix("=");
                self.signature(signature);
            }
            Form::TypedConstant => {
                self.parameter_types(signature);
                self.defined_name(header);
                self.infix("=");
            }
        }
        match body {
            Some(Body::Block(block)) => self.spaced_block(block),
            Some(Body::Value(value)) => self.result(value),
            None => {}
        }
        if let Some(symbol) = external.as_ref().and_then(|external| external.symbol.as_ref()) {
            self.infix("=");
            self.verbatim(symbol.span);
        }
        if *form != Form::Named || !matches!(body, Some(Body::Block(_))) {
            self.terminator();
        }
    }

    pub(super) fn signature(&mut self, signature: &Signature) {
        self.token("fun");
        self.optional("!");
        self.parameters(signature);
    }

    pub(super) fn parameters(&mut self, signature: &Signature) {
        let Signature { parentheses, parameters, ellipsis, output, .. } = signature;
        let mut inputs = Vec::from_iter(parameters.iter().map(Some));
        if let Some(position) = *ellipsis {
            inputs.insert(position, None);
        }
        let input = |writer: &mut Self, input: &Option<&Declaration>| match input {
            Some(parameter) => writer.declaration(parameter),
            None => writer.token("..."),
        };
        match (parentheses, output) {
            (None, None) => {}
            (None, Some(output)) => {
                self.infix(":");
                self.ty(output);
            }
            (Some(_), None) => self.list(ROUND, &inputs, input),
            (Some(_), Some(output)) => self.bracketed(ROUND, |writer| {
                if !inputs.is_empty() {
                    writer.comma_separated(&inputs, input);
                    writer.omit(",");
                    writer.line(Break::Spaced);
                }
                writer.keyword(":");
                writer.ty(output);
                writer.omit(",");
            }),
        }
    }

    pub(super) fn record(&mut self, record: &Record) {
        self.introducer(&record.header, record.form);
        self.defined_name(&record.header);
        if record.form == Form::Constant {
            self.infix("=");
            self.token("record");
        }
        self.space();
        self.braced(|writer| {
            let field = |writer: &mut Self, field: &Declaration| {
                writer.declaration(field);
                writer.terminator();
            };
            writer.rows(&record.fields, |field| field.span, field);
        });
        if record.form == Form::Constant {
            self.terminator();
        }
    }

    pub(super) fn enumeration(&mut self, enumeration: &Enum) {
        self.introducer(&enumeration.header, Form::Named);
        self.defined_name(&enumeration.header);
        self.space();
        self.list(SPACED_CURLY, &enumeration.members, |writer, member| writer.verbatim(member.name.span));
    }

    pub(super) fn alias(&mut self, alias: &Alias) {
        self.introducer(&alias.header, Form::Named);
        self.defined_name(&alias.header);
        self.infix("=");
        self.hanging(|writer| writer.aliased_type(&alias.ty));
        self.terminator();
    }
}
