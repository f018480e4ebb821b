//! Exports in source syntax, without their bodies.

use dgm_format::{
    Access, ConstantId, Constraint, Field, Function, GlobalKind, Param, Passing, Symbol, Type, TypeId,
    TypeParam, TypeSpelling,
};

use super::{Api, Export};

impl Api {
    pub fn text(&self, export: Export) -> String {
        let name = &export.header().symbol.name;
        match export {
            Export::Record(record) => {
                let visible = record.fields.iter().filter(|field| field.access != Access::Private);
                let fields: String = visible.map(|field| format!("\t{}\n", self.field_text(field))).collect();
                let line_break = if fields.is_empty() { "" } else { "\n" };
                format!("record {name}{} {{{line_break}{fields}}}", type_params_text(&record.type_params))
            }
            Export::Enum(declared) => format!("enum {name} {{ {} }}", declared.members.join(", ")),
            Export::Alias(alias) => {
                format!(
                    "alias {name}{} = {};",
                    type_params_text(&alias.type_params),
                    self.spelled_out(alias.ty)
                )
            }
            Export::Global(global) => {
                let ty = self.catalog.type_text(global.ty);
                match global.kind {
                    GlobalKind::Var => format!("var {ty} {name};"),
                    GlobalKind::Const => format!("const {ty} {name};"),
                    GlobalKind::Inline(value) => {
                        format!("const {ty} {name}{};", self.value_text(Some(value)))
                    }
                    GlobalKind::Exact(value) => format!("const {name}{};", self.value_text(Some(value))),
                }
            }
            Export::Function(function) => self.function_text(function),
        }
    }

    fn function_text(&self, function: &Function) -> String {
        let params: Vec<_> = function.params.iter().map(|param| self.param_text(param)).collect();
        let space = if params.is_empty() { "" } else { " " };
        let (keyword, result) = match self.catalog.types[function.result] {
            Type::Void => ("fun", String::new()),
            Type::Fallible(TypeId::VOID) => ("fun!", String::new()),
            _ => ("fun", format!("{space}: {}", self.catalog.type_text(function.result))),
        };
        let (name, type_params) = (&function.header.symbol.name, type_params_text(&function.type_params));
        format!("{keyword} {name}{type_params}({}{result})", params.join(", "))
    }

    fn param_text(&self, param: &Param) -> String {
        let mode = match param.passing {
            Passing::Reference => "ref var ",
            Passing::Value if param.plain_var => "var ",
            Passing::Value => "",
        };
        format!("{mode}{} {}{}", self.catalog.type_text(param.ty), param.name, self.value_text(param.default))
    }

    fn field_text(&self, field: &Field) -> String {
        let access = if field.access == Access::Readonly { "readonly " } else { "" };
        let (constant, ty) = (if field.constant { "const " } else { "" }, self.catalog.type_text(field.ty));
        format!("{access}{constant}{ty} {}{};", field.name, self.value_text(field.default))
    }

    fn value_text(&self, value: Option<ConstantId>) -> String {
        value.map(|value| format!(" = {}", self.catalog.constant_text(value))).unwrap_or_default()
    }

    /// An alias that contains itself would otherwise be shown as its own name.
    fn spelled_out(&self, ty: TypeId) -> String {
        let alias_of = &|ty| self.catalog.types.recursive_alias(ty);
        let name = &|symbol: &Symbol| symbol.name.to_string();
        TypeSpelling { catalog: &self.catalog, alias_of, name }.expanded_text(ty)
    }
}

fn type_params_text(params: &[TypeParam]) -> String {
    let text = |param: &TypeParam| match param.constraint {
        Constraint::Any => param.name.to_string(),
        constraint => format!("{}: {}", param.name, constraint.name()),
    };
    if params.is_empty() {
        String::new()
    } else {
        format!("<{}>", params.iter().map(text).collect::<Vec<_>>().join(", "))
    }
}
