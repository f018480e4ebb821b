//! Warnings about how declarations are used. A name that starts with `_` is meant to lie unused.

use dgm_format::{Catalog, Role, Type, Visibility};
use foldhash::HashSet;

use super::def::{Def, ModuleId, Origin, VariableInfo};
use super::deprecation;
use super::effects::Effect;
use super::package::{Mode, PackageScope, is_declaration};
use super::usage::{Usage, VariableUsage};
use crate::Purpose;
use crate::diagnostic::{Diagnostic, Kind, placement};
use crate::syntax::tree as ast;
use crate::typed::{Storage, Variable, VariableKind};

/// Warnings of what is likely a mistake, which every compilation gives.
pub(super) fn mistakes(scope: &PackageScope, catalog: &Catalog, usage: &Usage) -> Vec<Diagnostic> {
    let stays_in_sight = |(_, info, _): &(_, &VariableInfo, _)| match info.origin.global() {
        Some(global) => matches!(scope.global(global).storage, Some(Storage::Local(_))),
        None => true,
    };
    let variables = variables(scope, usage).filter(stays_in_sight);
    let mut warnings: Vec<_> =
        variables.filter_map(|(variable, info, usage)| neglect(catalog, variable, info, usage)).collect();
    warnings.extend(idle_mains(scope, catalog, usage));
    warnings.extend(deprecation::warnings(scope, catalog));
    warnings.retain(|warning| !scope.is_cut_short(warning.span()));
    warnings
}

/// Warnings about code that works but is untidy.
pub(super) fn untidiness(scope: &PackageScope, catalog: &Catalog, usage: &Usage) -> Vec<Diagnostic> {
    let is_used_elsewhere = |id| match scope.global(id).header.visibility {
        Visibility::Exported => true,
        Visibility::Private => false,
        _ => {
            let unit = scope.global_declaration(id).map(|(unit, _)| unit);
            scope.options().has_other_programs && !unit.is_some_and(|unit| scope.is_entry(unit))
        }
    };
    let mut effects = scope.bodies().iter().flat_map(|body| &body.effects);
    let types_may_change = effects.any(|effect| matches!(effect, Effect::RunTimeLength));
    let is_script = |unit| !scope.tree(unit).statements.iter().all(is_declaration);
    let script = scope.units().find(|&unit| scope.is_entry(unit)).filter(|&unit| is_script(unit));
    // Another program may include the same file, and change its variables.
    let is_in_sight = |id| {
        scope.global(id).header.visibility == Visibility::Private
            || scope.global_declaration(id).is_some_and(|(unit, _)| Some(unit) == script)
    };
    let variables = variables(scope, usage)
        .filter(|(_, info, usage)| usage.is_declared && !info.origin.global().is_some_and(is_used_elsewhere))
        .filter_map(|(variable, info, usage)| {
            let is_safe = !types_may_change && info.origin.global().is_none_or(is_in_sight);
            Some(idle_variable(scope, catalog, variable, usage)?.safe_if(is_safe))
        });
    variables.chain(unused_functions(scope, catalog, usage)).chain(unused_includes(scope, usage)).collect()
}

/// The named variables of all bodies. A global counts in the one that declares it.
fn variables<'s>(
    scope: &'s PackageScope,
    usage: &'s Usage,
) -> impl Iterator<Item = (&'s Variable, &'s VariableInfo, VariableUsage)> {
    scope.bodies().iter().enumerate().flat_map(move |(at, body)| {
        let declared = |effect: &Effect| if let Effect::Declare(id, _) = *effect { Some(id) } else { None };
        let declared: HashSet<_> = body.effects.iter().filter_map(declared).collect();
        let is_own = move |id| body.infos[id].origin.global().is_none() || declared.contains(&id);
        let named =
            body.code.variables.iter().filter(move |&(id, variable)| !variable.name.is_empty() && is_own(id));
        named.map(move |(id, variable)| {
            (variable, &body.infos[id], usage.variable(at, id, body.infos[id].origin))
        })
    })
}

/// A variable whose error or whose change nobody sees.
fn neglect(
    catalog: &Catalog,
    variable: &Variable,
    info: &VariableInfo,
    usage: VariableUsage,
) -> Option<Diagnostic> {
    let &Variable { ref name, ty, span, .. } = variable;
    if usage.is_declared && usage.last_read.is_none() && matches!(catalog.types[ty], Type::Fallible(_)) {
        let warning = Diagnostic::new(
            Kind::IgnoredError,
            span,
            format!("`{name}` may hold an error that is never looked at"),
        );
        return Some(
            warning
                .help(format!("check it with `try({name}) {{…}} else {{…}}`, or put `try` before its value")),
        );
    }
    let write = usage.last_write.filter(|write| usage.last_read < Some(write.end))?;
    (usage.is_copy && !usage.is_exposed && !usage.is_shared).then(|| {
        Diagnostic::new(
            Kind::LostWrite,
            write,
            format!("this changes a copy, and `{name}` is never read again"),
        )
        .also(span, "the copy is made here")
        .help(match info.origin {
            Origin::Parameter { .. } | Origin::Given(_) => "to change the original, remove `copy`",
            _ => "to change the original, declare it `ref var`",
        })
    })
}

fn idle_mains(scope: &PackageScope, catalog: &Catalog, usage: &Usage) -> impl Iterator<Item = Diagnostic> {
    let is_program = scope.options().purpose == Purpose::Run && scope.mode() == Mode::Whole;
    scope.items().filter(move |_| is_program).filter_map(|(unit, item)| {
        let Def::Function(id) = item.def else { return None };
        let header = &catalog.functions[id].header;
        if header.symbol.name != "main"
            || header.visibility == Visibility::Exported
            || usage.functions.contains(&id)
        {
            return None;
        }
        let warning = Diagnostic::new(Kind::IdleMain, item.span?, "`main` is never called");
        Some(match scope.tree(unit).statements.iter().find(|it| !is_declaration(it)) {
            Some(first) if scope.is_entry(unit) => warning
                .also(first.span, "a file with statements runs those instead")
                .help("move the statements into `main`, or add the statement `main();`"),
            _ => warning.note("only the entry file's `main` is called by itself"),
        })
    })
}

/// A variable that is never read, or a `var` that is never changed.
fn idle_variable(
    scope: &PackageScope,
    catalog: &Catalog,
    variable: &Variable,
    usage: VariableUsage,
) -> Option<Diagnostic> {
    let &Variable { ref name, ty, kind, span, .. } = variable;
    if usage.last_read.is_none() {
        // An error that is never looked at has a warning of its own.
        if name.starts_with('_') || (matches!(catalog.types[ty], Type::Fallible(_)) && !usage.is_shared) {
            return None;
        }
        let complaint = match kind {
            VariableKind::Reference if usage.is_changed => return None,
            _ if usage.is_changed => "is assigned, but never read",
            _ => "is never used",
        };
        let help = match usage.is_part {
            true => "write `_` in its place".into(),
            false => format!("remove it, or call it `_{name}` if that is intended"),
        };
        return Some(Diagnostic::new(Kind::UnusedVariable, span, format!("`{name}` {complaint}")).help(help));
    }
    if kind == VariableKind::Const || usage.is_changed || usage.is_part {
        return None;
    }
    let warning =
        Diagnostic::new(Kind::NeedlessVar, span, format!("`{name}` is declared `var`, but never changed"));
    Some(match usage.var_keyword {
        Some(keyword) => {
            let between = scope.source(scope.unit_at(span)?).slice(keyword.after().to(span.before()));
            // A `const` without a written type would make an exact number of a literal.
            let needs_type =
                matches!(catalog.types[ty], Type::Int(_) | Type::Real(_)) && between.trim().is_empty();
            let words = if needs_type { format!("const {}", catalog.type_text(ty)) } else { "const".into() };
            let warning = warning.help("declare it `const`");
            // In a group, there is no telling whether a type is written.
            if between.contains('{') { warning } else { warning.suggest(keyword, words) }
        }
        // Writes through other names show in a reference, so it may be there to read them.
        _ if kind == VariableKind::Reference => return None,
        _ => warning.help("declare it `const`"),
    })
}

fn unused_functions(
    scope: &PackageScope,
    catalog: &Catalog,
    usage: &Usage,
) -> impl Iterator<Item = Diagnostic> {
    scope.functions().filter_map(|(id, info)| {
        let function = &catalog.functions[id];
        let name = &function.header.symbol.name;
        let is_hidden = function.role == Role::Named && function.header.visibility == Visibility::Private;
        (is_hidden && !usage.functions.contains(&id) && !name.starts_with('_') && name != "main").then(|| {
            Diagnostic::new(Kind::UnusedFunction, info.span, format!("the function `{name}` is never used"))
                .help(format!("remove it, or call it `_{name}` if that is intended"))
        })
    })
}

fn unused_includes(scope: &PackageScope, usage: &Usage) -> impl Iterator<Item = Diagnostic> {
    let lines =
        scope.units().flat_map(|unit| scope.tree(unit).statements.iter().map(move |line| (unit, line)));
    lines.filter_map(|(unit, line)| {
        let ast::StmtKind::Include(ast::Include { path, .. }) = &line.kind else { return None };
        // Such a line brings in a file whose names then need no `include`.
        let is_plain_file = scope.included(unit, &path.to_string())? == Def::Module(ModuleId::UNNAMED);
        (!is_plain_file && !usage.includes.contains(&path.span)).then(|| {
            Diagnostic::new(Kind::UnusedInclude, path.span, format!("`{path}` is included, but never used"))
                .help("remove this line")
                .suggest(placement::removal(scope.source(unit), line.span), "")
                .safe_if(scope.can_do_without(path))
        })
    })
}
