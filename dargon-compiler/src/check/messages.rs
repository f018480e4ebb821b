//! Wording that the package's and the bodies' diagnostics share.

use dgm_format::{Catalog, Constraint, Type, TypeId, TypeParam};

use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree as ast;

/// `1 argument`, `2 arguments`
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `a`, `a and b`, `a, b and c`; a long list is cut short.
pub(super) fn listed(mut items: Vec<String>) -> String {
    const SHOWN: usize = 8;
    if items.len() > SHOWN + 1 {
        let more = items.split_off(SHOWN).len();
        items.push(format!("{more} more"));
    }
    match items.pop() {
        Some(last) if !items.is_empty() => format!("{} and {last}", items.join(", ")),
        last => last.unwrap_or_default(),
    }
}

/// A type in backticks.
pub(super) fn show(catalog: &Catalog, ty: TypeId) -> String {
    format!("`{}`", catalog.type_text(ty))
}

/// `None` for a name that is missing, which has its syntax error.
pub(super) fn duplicate(name: &ast::Name, first: Option<Span>) -> Option<Diagnostic> {
    let error = Diagnostic::new(Kind::DuplicateName, name.span, format!("`{}` is declared twice", name.text))
        .label("declared again here")
        .help("give one of them another name");
    (!name.text.is_empty()).then(|| match first {
        Some(first) => error.also(first, "first declared here"),
        None => error,
    })
}

/// `scope` holds the type parameters that `ty` may be, and `subject` names what has the constraint.
pub(super) fn unmet_constraint(
    catalog: &Catalog,
    scope: &[TypeParam],
    (ty, constraint): (TypeId, Constraint),
    subject: &str,
    span: Span,
) -> Diagnostic {
    let needed = match constraint {
        Constraint::Ordered => "a number, `char`, `str`, `bool`, an enum, a date or a tuple of those",
        Constraint::Key => "a type with no real and no function in it",
        Constraint::Data | Constraint::Any => "a type with no function in it",
        Constraint::Number => "a number",
        Constraint::Integer => "an integer",
        Constraint::Real => "a real",
    };
    let error =
        Diagnostic::new(Kind::UnmetConstraint, span, format!("{subject} cannot be {}", show(catalog, ty)))
            .label(format!("it must be {needed}"))
            .note(format!("that is the constraint `{}`", constraint.name()));
    with_constraint_advice(error, &catalog.types[ty], scope, constraint)
}

/// If `ty` is a type parameter, says how to declare it so that it meets the constraint.
pub(super) fn with_constraint_advice(
    error: Diagnostic,
    ty: &Type,
    scope: &[TypeParam],
    constraint: Constraint,
) -> Diagnostic {
    let Type::Param(position, name) = ty else { return error };
    let Some(declared) = scope.get(*position as usize) else { return error };
    if constraint.implies(declared.constraint) {
        return error.help(format!("declare the type parameter as `<{name}: {}>`", constraint.name()));
    }
    let (has, needs) = (declared.constraint.name(), constraint.name());
    error
        .note(format!(
            "`{name}` is declared `{has}`, and this needs `{needs}`; a type parameter has one constraint"
        ))
        .help("take a function that does this step, as `arrays.sortBy` does, or use a particular type")
}
