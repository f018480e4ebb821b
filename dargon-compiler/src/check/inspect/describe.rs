//! What a name means, written as a declaration without its body.

use dgm_format::{
    Access, ConstantId, Constraint, EnumId, Field, FunctionId, Header, Param, Passing, RecordId, Type,
    TypeId, TypeParam,
};

use super::identity::Identity;
use super::{Inspector, Noted};
use crate::check::def::{AliasId, AliasInfo, Def, GlobalInfo, Known, ModuleId, Origin};
use crate::check::effects::Meaning;
use crate::check::exact::Exact;
use crate::query::{Definition, Kind, Site, built_ins};
use crate::source::Span;
use crate::typed::VariableKind;

/// A longer constant is not shown.
const LONGEST_VALUE: usize = 80;

impl Inspector<'_, '_> {
    pub(super) fn describe_use(&mut self, word: Span) -> Option<Definition> {
        let noted = self.meanings.get(&word)?.clone();
        let mut definition = self.describe(self.scope.source(self.unit).slice(word), &noted)?;
        if let Identity::Declared(span) = self.identity(word, &noted) {
            definition.site = Site::Own(span);
        }
        Some(definition)
    }

    fn describe_variable(
        &self,
        name: &str,
        (kind, is_parameter): (VariableKind, bool),
        ty: TypeId,
        known: Option<&Known>,
    ) -> Definition {
        let (kind, keyword) = match kind {
            VariableKind::Const if known.is_some() => (Kind::Constant, "const "),
            VariableKind::Const if is_parameter => (Kind::Variable, ""),
            VariableKind::Const => (Kind::Variable, "const "),
            VariableKind::Var => (Kind::Variable, "var "),
            VariableKind::Reference => (Kind::Variable, "ref var "),
        };
        let text = self.catalog.type_text(ty);
        let signature = match known {
            Some(Known::Exact(Exact::Int(value))) => format!("const {name} = {value}"),
            Some(Known::Exact(real)) => format!("const {name} = {:?}", real.to_f64()),
            Some(Known::Constant(value)) => format!("const {text} {name}{}", self.value_text(Some(*value))),
            None if ty == TypeId::UNKNOWN => format!("{keyword}{name}"),
            None => format!("{keyword}{text} {name}"),
        };
        self.callable(Definition::new(kind, signature), ty)
    }

    pub(super) fn describe(&mut self, name: &str, noted: &Noted) -> Option<Definition> {
        let definition = match noted.meaning {
            Meaning::Def(Def::Variable(id)) => {
                let body = &self.scope.bodies()[noted.body];
                let (variable, info) = (&body.code.variables[id], &body.infos[id]);
                let is_parameter = matches!(info.origin, Origin::Parameter { .. });
                self.describe_variable(
                    &variable.name,
                    (variable.kind, is_parameter),
                    variable.ty,
                    info.known.as_ref(),
                )
            }
            Meaning::Def(Def::Global(id)) => {
                let GlobalInfo { header, kind, ty, known, .. } = self.scope.global(id);
                let plain = self.describe_variable(&header.symbol.name, (*kind, false), *ty, known.as_ref());
                Definition {
                    parameters: plain.parameters,
                    ..self.declared(plain.kind, plain.signature, header)
                }
            }
            Meaning::Def(Def::Function(id)) => self.describe_function(id),
            Meaning::Def(Def::Intrinsic(intrinsic)) => built_ins::function(intrinsic.name()),
            Meaning::Def(Def::Record(id)) => self.describe_record(id),
            Meaning::Def(Def::Alias(AliasId::TopLevel(index))) => {
                self.describe_alias(name, self.scope.alias(index))
            }
            Meaning::Def(Def::Alias(AliasId::Local(index))) => {
                self.describe_alias(name, &self.scope.bodies()[noted.body].local_aliases[index])
            }
            Meaning::Def(Def::Type(ty)) => match self.catalog.types[ty] {
                Type::Enum(id) => self.describe_enum(id),
                Type::Param(..) => Definition::new(Kind::TypeParameter, name.into()),
                _ => built_ins::type_named(name),
            },
            Meaning::Def(Def::Module(id)) => self.describe_module(name, id),
            Meaning::Def(_) => return None,
            Meaning::Field(owner, ref field) => self.describe_field(owner, field)?,
            Meaning::Member(id, ref member) => {
                let declared = &self.catalog.enums[id];
                let position = declared.members.iter().position(|it| it == member)?;
                let signature = format!("{}.{member}", declared.header.symbol.name);
                let doc = declared.member_docs.get(position).cloned().unwrap_or_default();
                Definition {
                    doc,
                    site: self.site(&declared.header),
                    ..Definition::new(Kind::Member, signature)
                }
            }
            Meaning::Parameter(id, position) => {
                let function = &self.catalog.functions[id];
                let signature = self.parameter_text(&function.params[position]);
                Definition { site: self.site(&function.header), ..Definition::new(Kind::Variable, signature) }
            }
            Meaning::Label(_) => Definition::new(Kind::Label, format!("{name}: loop")),
            Meaning::Path(ref path) => Definition::new(Kind::Module, format!("module {path}")),
        };
        Some(Definition { name: name.into(), ..definition })
    }

    fn site(&self, header: &Header) -> Site {
        let file = &self.catalog.files[header.file];
        Site::Elsewhere { package: file.package.clone(), path: file.path.clone(), position: header.position }
    }

    fn declared(&self, kind: Kind, signature: String, header: &Header) -> Definition {
        let (doc, site, symbol) = (header.doc.clone(), self.site(header), Some(header.symbol.clone()));
        Definition { doc, site, symbol, ..Definition::new(kind, signature) }
    }

    /// Finds the parameters in the signature of something that holds a function.
    fn callable(&self, definition: Definition, ty: TypeId) -> Definition {
        let Type::Fun(fun) = &self.catalog.types[ty] else { return definition };
        definition.with_parameters(fun.params.iter().map(|&(_, ty)| ("", self.catalog.type_text(ty))))
    }

    fn describe_function(&self, id: FunctionId) -> Definition {
        let function = &self.catalog.functions[id];
        let inherited = self.scope.function(id).map_or(0, |info| info.inherited);
        let generics = type_parameters(function.type_params.get(inherited..).unwrap_or_default());
        let parameters: Vec<_> = function.params.iter().map(|param| self.parameter_text(param)).collect();
        let gap = if parameters.is_empty() { "" } else { " " };
        let (keyword, output) = match &self.catalog.types[function.result] {
            Type::Void => ("fun", String::new()),
            Type::Fallible(TypeId::VOID) => ("fun!", String::new()),
            _ => ("fun", format!("{gap}: {}", self.catalog.type_text(function.result))),
        };
        let (name, inputs) = (&function.header.symbol.name, parameters.join(", "));
        let mut signature = format!("{keyword} {name}{generics}({inputs}{output})");
        if let dgm_format::Body::Extern(external) = &function.body {
            signature = format!("extern {:?} {signature}", external.library);
        }
        let names = function.params.iter().map(|param| param.name.as_str());
        self.declared(Kind::Function, signature, &function.header).with_parameters(names.zip(parameters))
    }

    fn parameter_text(&self, param: &Param) -> String {
        let mode = match param.passing {
            _ if param.plain_var => "var ",
            Passing::Reference => "ref var ",
            Passing::Value => "",
        };
        format!("{mode}{} {}{}", self.catalog.type_text(param.ty), param.name, self.value_text(param.default))
    }

    fn value_text(&self, value: Option<ConstantId>) -> String {
        let Some(value) = value else { return String::new() };
        let is_sound = self.catalog.constant(value).ty != TypeId::UNKNOWN;
        let text =
            is_sound.then(|| self.catalog.constant_text(value)).filter(|text| text.len() <= LONGEST_VALUE);
        format!(" = {}", text.as_deref().unwrap_or("…"))
    }

    fn describe_record(&self, id: RecordId) -> Definition {
        let record = &self.catalog.records[id];
        let visible = record.fields.iter().filter(|field| {
            field.access != Access::Private || record.header.file == self.scope.file(self.unit)
        });
        let fields: String =
            visible.map(|field| format!("\t{};\n", self.field_text(field, field.ty))).collect();
        let (name, generics) = (&record.header.symbol.name, type_parameters(&record.type_params));
        let gap = if fields.is_empty() { "" } else { "\n" };
        self.declared(Kind::Record, format!("record {name}{generics} {{{gap}{fields}}}"), &record.header)
    }

    fn field_text(&self, field: &Field, ty: TypeId) -> String {
        let access = match field.access {
            Access::Public => "",
            Access::Readonly => "readonly ",
            Access::Private => "private ",
        };
        let (keyword, ty) = (if field.constant { "const " } else { "" }, self.catalog.type_text(ty));
        format!("{access}{keyword}{ty} {}{}", field.name, self.value_text(field.default))
    }

    fn describe_field(&mut self, owner: TypeId, name: &str) -> Option<Definition> {
        let (position, ty) = self.catalog.field(owner, name)?;
        let Type::Record(id, _) = self.catalog.types[owner] else {
            return Some(Definition::new(Kind::Field, format!("{} {name}", self.catalog.type_text(ty))));
        };
        let (header, field) = (&self.catalog.records[id].header, &self.catalog.records[id].fields[position]);
        let plain = Definition::new(Kind::Field, self.field_text(field, ty));
        Some(self.callable(Definition { doc: field.doc.clone(), site: self.site(header), ..plain }, ty))
    }

    fn describe_enum(&self, id: EnumId) -> Definition {
        let declared = &self.catalog.enums[id];
        let signature = format!("enum {} {{ {} }}", declared.header.symbol.name, declared.members.join(", "));
        self.declared(Kind::Enum, signature, &declared.header)
    }

    fn describe_alias(&self, name: &str, alias: &AliasInfo) -> Definition {
        let spelling = dgm_format::TypeSpelling {
            catalog: self.catalog,
            alias_of: &|ty| self.catalog.types.recursive_alias(ty),
            name: &|symbol| symbol.name.to_string(),
        };
        let (generics, body) = (type_parameters(&alias.type_params), spelling.expanded_text(alias.ty));
        let signature = format!("alias {name}{generics} = {body}");
        match &alias.header {
            Some(header) => self.declared(Kind::Alias, signature, header),
            None => Definition::new(Kind::Alias, signature),
        }
    }

    /// A module is described by the files that hold its members.
    fn describe_module(&self, name: &str, id: ModuleId) -> Definition {
        let module = self.scope.module(id);
        let headers = module.members.values().filter_map(|item| match item.def {
            Def::Function(id) => Some(&self.catalog.functions[id].header),
            Def::Record(id) => Some(&self.catalog.records[id].header),
            _ => None,
        });
        let own = self.scope.module_files(id);
        let file = headers
            .map(|header| header.file)
            .chain(own)
            .min_by_key(|&id| (self.catalog.files[id].doc.is_empty(), id));
        let name = if module.name.is_empty() { name } else { &module.name };
        let plain = Definition::new(Kind::Module, format!("module {name}"));
        let Some(dgm_format::File { package, path, doc }) = file.map(|id| self.catalog.files[id].clone())
        else {
            return plain;
        };
        let position = dgm_format::Position { line: 1, column: 1 };
        Definition { doc, site: Site::Elsewhere { package, path, position }, ..plain }
    }
}

fn type_parameters(params: &[TypeParam]) -> String {
    let texts = params.iter().map(|param| match param.constraint {
        Constraint::Any => param.name.to_string(),
        constraint => format!("{}: {}", param.name, constraint.name()),
    });
    if params.is_empty() { String::new() } else { format!("<{}>", Vec::from_iter(texts).join(", ")) }
}
