//! Declarations of records, enums and aliases. The package has those at top level resolved here too.

use dgm_format::{
    Access, Catalog, ConstantId, Enum, Field, Header, Literal, Name, Record, RecordId, Type, TypeId,
    Visibility,
};
use foldhash::HashMap;

use super::BodyChecker;
use crate::check::cycles::{circular_defaults, endless_records};
use crate::check::def::{AliasId, AliasInfo, Def, RecordInfo, Sought, doc_text};
use crate::diagnostic::{Diagnostic, Kind};
use crate::syntax::tree as ast;

impl BodyChecker<'_, '_> {
    pub(super) fn local_header(&self, name: &ast::Name) -> Header {
        self.package.header(self.catalog, self.unit, name, Visibility::Private)
    }

    pub fn declare_enum(&mut self, header: Header, written: &ast::Enum) -> TypeId {
        if written.members.is_empty() {
            let name = &written.header.name;
            let error = Diagnostic::new(
                Kind::InvalidDeclaration,
                name.span,
                format!("the enum `{}` has no members", name.text),
            );
            return self.bad_type(error.help("list at least one between the braces"));
        }
        if let Some(parameter) = written.header.type_parameters.first() {
            self.report(Diagnostic::new(
                Kind::InvalidDeclaration,
                parameter.name.span,
                "an enum cannot have type parameters",
            ));
        }
        self.check_distinct(written.members.iter().map(|member| &member.name));
        let members = written.members.iter().map(|member| member.name.text.clone()).collect();
        let member_docs = written.members.iter().map(|member| doc_text(member.doc.as_ref())).collect();
        let id = self.catalog.enums.push(Enum { header, members, member_docs });
        self.note_members(id, written);
        self.catalog.types.intern(Type::Enum(id))
    }

    /// Declares a record that has no fields yet.
    pub fn declare_record(&mut self, header: Header, written: &ast::Record) -> RecordId {
        let type_params = self.resolve_type_params(&written.header.type_parameters);
        let id = self.catalog.records.push(Record { header, type_params, fields: Vec::new() });
        let names = || written.fields.iter().flat_map(|group| &group.bindings).map(|binding| &binding.name);
        self.check_distinct(names());
        let info = RecordInfo {
            span: written.header.name.span,
            field_spans: names().map(|name| name.span).collect(),
            positions: names().enumerate().map(|(position, name)| (name.text.clone(), position)).collect(),
        };
        self.out.local_records.push((id, info));
        id
    }

    pub(super) fn local_record(&mut self, written: &ast::Record) {
        let id = self.declare_record(self.local_header(&written.header.name), written);
        let infos = HashMap::from_iter(self.out.local_records.last().cloned());
        self.bind(&written.header.name, Def::Record(id));
        self.with_own_type_params(&written.header, |checker| {
            checker.fields(written, |catalog, field| catalog.records[id].fields.push(field));
            let mut errors = endless_records(checker.catalog, &[id], &infos);
            let defaults = checker.field_defaults(id, written);
            checker.catalog.records[id]
                .fields
                .iter_mut()
                .zip(defaults)
                .for_each(|(field, default)| field.default = default);
            errors.extend(circular_defaults(checker.catalog, &[id], &infos));
            errors.into_iter().for_each(|error| checker.report(error));
        });
    }

    /// Hands over each field of a record as soon as it is resolved, since the type of a later one may need it.
    pub fn fields(&mut self, written: &ast::Record, mut add: impl FnMut(&mut Catalog, Field)) {
        let mut keys = HashMap::default();
        for group in &written.fields {
            let shared = group.ty.as_ref().map(|ty| self.resolve_type(ty));
            for binding in &group.bindings {
                let field = self.declared_field(group, binding, shared);
                self.claim_key(&mut keys, &field, &binding.name);
                add(self.catalog, field);
            }
        }
    }

    /// `keys` has the key and the name of each earlier field. Data could not tell two with one key apart.
    fn claim_key(&mut self, keys: &mut HashMap<Name, Name>, field: &Field, name: &ast::Name) {
        if field.access == Access::Private {
            return;
        }
        let key = field.own_key().unwrap_or(&field.name);
        let error = match keys.insert(key.into(), field.name.clone()) {
            _ if field.own_key() == Some("") => {
                let message = format!("the `$key:` of `{}` is empty", field.name);
                Diagnostic::new(Kind::InvalidDeclaration, name.span, message)
                    .help("write the key after the tag")
            }
            Some(earlier) if earlier != field.name => {
                let message =
                    format!("the fields `{earlier}` and `{}` both have the key {key:?}", field.name);
                Diagnostic::new(Kind::DuplicateName, name.span, message)
                    .help("give one of them another `$key:`")
            }
            _ => return,
        };
        self.report(error);
    }

    fn declared_field(
        &mut self,
        group: &ast::Declaration,
        binding: &ast::Binding,
        shared: Option<TypeId>,
    ) -> Field {
        let ast::Name { text: name, span } = binding.name.clone();
        let mut default = None;
        let ty = match (binding.ty.as_ref().map(|ty| self.resolve_type(ty)).or(shared), &binding.value) {
            (Some(ty), _) => ty,
            (None, Some(value)) => {
                let value = self.unguided(value);
                default = Some(self.default_constant(&value, value.ty == TypeId::UNKNOWN));
                value.ty
            }
            (None, None) => self.bad_type(
                Diagnostic::new(Kind::InvalidDeclaration, span, format!("the field `{name}` needs a type"))
                    .help(format!("write it before the name, as in `int {name}`")),
            ),
        };
        // Until the other defaults are resolved, it only matters that there is one.
        let pending =
            binding.value.as_ref().map(|_| self.catalog.intern_constant(TypeId::UNKNOWN, Literal::Default));
        Field {
            name,
            ty,
            access: match group.modifiers.access {
                Some((ast::Access::Private, _)) => Access::Private,
                Some((ast::Access::Readonly, _)) => Access::Readonly,
                _ => Access::Public,
            },
            constant: matches!(group.modifiers.mutability, Some((ast::Mutability::Const, _))),
            default: default.or(pending),
            doc: doc_text(binding.doc.as_ref().or(group.doc.as_ref())),
        }
    }

    /// The default of each field. One that gave its field a type was resolved then.
    pub fn field_defaults(&mut self, id: RecordId, written: &ast::Record) -> Vec<Option<ConstantId>> {
        let bindings = written.fields.iter().flat_map(ast::Declaration::typed_bindings);
        let default = |(position, (ty, binding)): (usize, (Option<_>, &ast::Binding))| {
            let &Field { ty: field_type, default, .. } = self.catalog.records[id].fields.get(position)?;
            binding
                .value
                .as_ref()
                .filter(|_| ty.is_some())
                .map(|value| self.written_default(value, field_type))
                .or(default)
        };
        bindings.enumerate().map(default).collect()
    }

    pub(super) fn local_alias(&mut self, written: &ast::Alias) {
        let alias = self.with_own_type_params(&written.header, |checker| checker.aliased(&written.ty));
        self.out.local_aliases.push(alias);
        self.bind(&written.header.name, Def::Alias(AliasId::Local(self.out.local_aliases.len() - 1)));
    }

    /// What an alias at top level stands for.
    pub fn alias_body(&mut self, written: &ast::Alias) -> AliasInfo {
        self.bind_type_params(&written.header.type_parameters);
        self.aliased(&written.ty)
    }

    fn aliased(&mut self, written: &ast::Type) -> AliasInfo {
        let (element, dimensions, parameters) = self.resolve_with_parameters(written);
        let ty = self.array_type(element, &dimensions, written.span);
        AliasInfo { header: None, type_params: self.type_params.clone(), ty, parameters }
    }

    pub(super) fn alias(&self, id: AliasId) -> &AliasInfo {
        match id {
            AliasId::TopLevel(index) => self.package.alias(index),
            AliasId::Local(index) => &self.out.local_aliases[index],
        }
    }

    pub(super) fn named_alias(&mut self, written: &ast::Type) -> Option<AliasId> {
        let ast::TypeKind::Named { path, .. } = &written.kind else { return None };
        match self.find_path(path, Sought::Type)? {
            Def::Alias(index) => Some(index),
            _ => None,
        }
    }

    /// Works on a record or an alias inside a function, which cannot use the function's type parameters.
    pub(super) fn with_own_type_params<T>(
        &mut self,
        header: &ast::Header,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = std::mem::take(&mut self.type_params);
        let hidden: foldhash::HashSet<_> = outer.iter().map(|param| param.name.clone()).collect();
        let result = self.scoped(|checker| {
            for text in hidden {
                checker.bind(&ast::Name { text, span: header.name.span }, Def::OuterTypeParam);
            }
            checker.scoped(|checker| {
                checker.bind_type_params(&header.type_parameters);
                work(checker)
            })
        });
        self.type_params = outer;
        result
    }
}
