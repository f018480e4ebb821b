//! Checks declarations, apart from the bodies of functions.

use foldhash::HashSet;

use super::Check;
use crate::{
    Catalog, ConstantId, Declarations, FunctionId, GlobalId, GlobalKind, Header, Literal, Name, RecordId,
    Role, Type, TypeId, TypeParam,
};

impl Catalog {
    /// `aliases` are the recursive aliases that came with the declarations.
    pub(crate) fn check_declarations(&mut self, new: &Declarations, aliases: &[TypeId]) -> Check {
        let named = |header: &Header, message| format!("in `{}`, {message}", header.symbol);
        self.check_finite(&new.records, aliases)?;
        aliases.iter().try_for_each(|&alias| self.check_type(alias, &[]))?;
        for &id in &new.enums {
            let members = &self.enums[id].members;
            let checked =
                if members.is_empty() { Err("there is no member".into()) } else { distinct(members) };
            checked.map_err(|message| named(&self.enums[id].header, message))?;
        }
        for &id in &new.records {
            self.check_record(id).map_err(|message| named(&self.records[id].header, message))?;
        }
        self.check_defaults_finite(&new.records)?;
        for &index in &new.aliases {
            let alias = self.aliases[index].clone();
            self.check_type(alias.ty, &alias.type_params).map_err(|message| named(&alias.header, message))?;
        }
        for &id in &new.globals {
            self.check_global(id).map_err(|message| named(&self.globals[id].header, message))?;
        }
        for &id in &new.functions {
            self.check_signature(id).map_err(|message| named(&self.functions[id].header, message))?;
        }
        Ok(())
    }

    fn check_record(&mut self, id: RecordId) -> Check {
        let record = &self.records[id];
        distinct(record.fields.iter().map(|field| &field.name))?;
        let fields: Vec<_> = record.fields.iter().map(|field| (field.ty, field.default)).collect();
        let scope = record.type_params.clone();
        fields.into_iter().try_for_each(|(ty, default)| self.check_typed(ty, default, &scope))
    }

    fn check_global(&mut self, id: GlobalId) -> Check {
        let ty = self.globals[id].ty;
        match self.globals[id].kind {
            GlobalKind::Var | GlobalKind::Const => self.check_type(ty, &[]),
            GlobalKind::Inline(value) => self.check_typed(ty, Some(value), &[]),
            // It need not fit a type until it is used.
            GlobalKind::Exact(value) => match self.constant(value).literal {
                Literal::Int(_) | Literal::Real(_) => {
                    [ty, self.constant(value).ty].into_iter().try_for_each(|ty| self.check_type(ty, &[]))
                }
                _ => Err("an exact constant must be a number".into()),
            },
        }
    }

    fn check_signature(&mut self, id: FunctionId) -> Check {
        let function = &self.functions[id];
        let has_inputs =
            function.params.len() + function.type_params.len() > 0 || function.captures().next().is_some();
        match (function.role, &self.types[function.result]) {
            (Role::Named | Role::Literal, _) => {}
            (Role::TopLevel, Type::Void) | (Role::Test, Type::Fallible(TypeId::VOID)) if !has_inputs => {}
            _ => return Err("top-level code and tests can take and give nothing".into()),
        }
        let params: Vec<_> = function.params.iter().map(|param| (param.ty, param.default)).collect();
        let (scope, result) = (function.type_params.clone(), function.result);
        params.into_iter().try_for_each(|(ty, default)| self.check_typed(ty, default, &scope))?;
        if result == TypeId::VOID { Ok(()) } else { self.check_type(result, &scope) }
    }

    fn check_typed(&mut self, ty: TypeId, value: Option<ConstantId>, scope: &[TypeParam]) -> Check {
        self.check_type(ty, scope)?;
        match value.map(|value| self.check_constant(value, scope)).transpose()? {
            Some(found) if found != ty => Err(format!(
                "a constant of type {} stands for one of {}",
                self.quoted(found),
                self.quoted(ty)
            )),
            _ => Ok(()),
        }
    }
}

fn distinct<'a>(names: impl IntoIterator<Item = &'a Name>) -> Check {
    let mut seen = HashSet::default();
    match names.into_iter().find(|&name| !seen.insert(name)) {
        Some(name) => Err(format!("`{name}` is declared twice")),
        None => Ok(()),
    }
}
