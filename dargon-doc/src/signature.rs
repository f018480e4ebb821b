//! A declaration as its users need to see it: in source syntax, without a body or private fields.

use crate::code::{Scope, unlinked};
use crate::outline::{Definition, Item};
use dgm_format::{
    Access, Body, ConstantId, Constraint, Field, Function, GlobalKind, Param, Passing, Record, Symbol, Type,
    TypeId, TypeParam, TypeSpelling,
};
use maud::{Markup, html};

/// A function or enum that is longer than this, in characters, has a parameter or member a line.
const LONGEST_LINE: usize = 84;

pub fn render(item: &Item, scope: Scope) -> Markup {
    let mut signature = Signature { scope, parts: Vec::new() };
    signature.item(item);
    let length: usize = signature.parts.iter().map(|part| part.on_one_line().chars().count()).sum();
    html! {
        @for part in &signature.parts {
            @match part {
                Part::Code(code) => (unlinked(code)),
                Part::Keyword(keyword) => span.keyword { (keyword) },
                Part::Name(name) => (name),
                Part::Defined(name) => strong { (name) },
                Part::Type(ty) => (scope.ty(ty)),
                Part::Gap { flat, broken } => (if length > LONGEST_LINE { broken } else { flat }),
            }
        }
    }
}

enum Part {
    Code(String),
    Keyword(&'static str),
    Name(String),
    Defined(String),
    Type(String),
    Gap { flat: &'static str, broken: &'static str },
}

impl Part {
    fn on_one_line(&self) -> &str {
        match self {
            Part::Code(text) | Part::Name(text) | Part::Defined(text) | Part::Type(text) => text,
            Part::Keyword(text) | Part::Gap { flat: text, .. } => text,
        }
    }
}

struct Signature<'a> {
    scope: Scope<'a>,
    parts: Vec<Part>,
}

impl Signature<'_> {
    fn item(&mut self, item: &Item) {
        let name = Part::Defined(item.name().into());
        if let Definition::Function(Function { body: Body::Extern(external), .. }) = item.definition {
            self.parts.push(Part::Keyword("extern"));
            self.code(&format!(" {:?} ", external.library));
        }
        self.parts.push(Part::Keyword(item.keyword()));
        if let Definition::Function(function) = item.definition
            && self.only_throws(function)
        {
            self.code("!");
        }
        self.code(" ");
        if let Definition::Global(global) = item.definition
            && !matches!(global.kind, GlobalKind::Exact(_))
        {
            self.ty(global.ty);
            self.code(" ");
        }
        self.parts.push(name);
        match item.definition {
            Definition::Function(function) => self.function(function),
            Definition::Record(record) => self.record(record),
            Definition::Enum(enumeration) => {
                self.code(" {");
                for (index, member) in enumeration.members.iter().enumerate() {
                    self.code(if index > 0 { "," } else { "" });
                    self.gap(" ", "\n\t");
                    self.parts.push(Part::Name(member.to_string()));
                }
                self.gap(" ", ",\n");
                self.code("}");
            }
            Definition::Alias(alias) => {
                self.type_parameters(&alias.type_params);
                self.code(" = ");
                let is_its_name = self.scope.outline.alias_of(alias.ty) == Some(&alias.header.symbol);
                self.spell(
                    |types| if is_its_name { types.expanded_text(alias.ty) } else { types.text(alias.ty) },
                );
            }
            Definition::Global(global) => {
                if let GlobalKind::Inline(value) | GlobalKind::Exact(value) = global.kind {
                    self.value(Some(value));
                }
            }
        }
    }

    fn function(&mut self, function: &Function) {
        self.type_parameters(&function.type_params);
        self.code("(");
        for (index, parameter) in function.params.iter().enumerate() {
            self.code(if index > 0 { "," } else { "" });
            self.gap(if index > 0 { " " } else { "" }, "\n\t");
            self.code(self.mode(parameter));
            self.declared(parameter.ty, &parameter.name, parameter.default);
        }
        if function.result != TypeId::VOID && !self.only_throws(function) {
            self.gap(if function.params.is_empty() { "" } else { " " }, "\n\t");
            self.code(": ");
            self.ty(function.result);
        }
        self.gap("", "\n");
        self.code(")");
    }

    fn only_throws(&self, function: &Function) -> bool {
        self.scope.outline.catalog.types[function.result] == Type::Fallible(TypeId::VOID)
    }

    fn mode(&self, parameter: &Param) -> &'static str {
        match (parameter.passing, &self.scope.outline.catalog.types[parameter.ty]) {
            (Passing::Reference, Type::Array(..) | Type::Map(..) | Type::Record(..) | Type::Tuple(_)) => {
                "var "
            }
            (Passing::Reference, _) => "ref var ",
            (Passing::Value, _) if parameter.plain_var => "var ",
            (Passing::Value, _) => "",
        }
    }

    fn record(&mut self, record: &Record) {
        self.type_parameters(&record.type_params);
        self.code(" {");
        let (private, visible): (Vec<&Field>, _) =
            record.fields.iter().partition(|it| it.access == Access::Private);
        for field in &visible {
            self.code(if field.access == Access::Readonly { "\n\treadonly " } else { "\n\t" });
            self.code(if field.constant { "const " } else { "" });
            self.declared(field.ty, &field.name, field.default);
            self.code(";");
        }
        self.code(match (visible.is_empty(), private.is_empty()) {
            (true, true) => "}",
            (true, false) => " (# private fields #) }",
            (false, true) => "\n}",
            (false, false) => "\n\t# and private fields\n}",
        });
    }

    fn type_parameters(&mut self, parameters: &[TypeParam]) {
        let text = |parameter: &TypeParam| match parameter.constraint {
            Constraint::Any => parameter.name.to_string(),
            constraint => format!("{}: {}", parameter.name, constraint.name()),
        };
        if !parameters.is_empty() {
            self.code(&format!("<{}>", parameters.iter().map(text).collect::<Vec<_>>().join(", ")));
        }
    }

    fn declared(&mut self, ty: TypeId, name: &str, default: Option<ConstantId>) {
        self.ty(ty);
        self.parts.push(Part::Name(format!(" {name}")));
        self.value(default);
    }

    fn value(&mut self, value: Option<ConstantId>) {
        if let Some(value) = value {
            self.code(&format!(" = {}", self.scope.outline.catalog.constant_text(value)));
        }
    }

    fn ty(&mut self, ty: TypeId) {
        self.spell(|types| types.text(ty));
    }

    /// Types from other modules are qualified, so that each name leads to the right one.
    fn spell(&mut self, text: impl FnOnce(&TypeSpelling) -> String) {
        let Scope { outline, module, .. } = self.scope;
        let name = |symbol: &Symbol| {
            if symbol.module == module { symbol.name.to_string() } else { symbol.to_string() }
        };
        let spelling =
            TypeSpelling { catalog: outline.catalog, alias_of: &|ty| outline.alias_of(ty), name: &name };
        self.parts.push(Part::Type(text(&spelling)));
    }

    fn code(&mut self, code: &str) {
        self.parts.push(Part::Code(code.into()));
    }

    fn gap(&mut self, flat: &'static str, broken: &'static str) {
        self.parts.push(Part::Gap { flat, broken });
    }
}
