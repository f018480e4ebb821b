//! Name resolution and type checking: syntax trees to the [typed tree](crate::typed).
//!
//! The work is split in two. The [`PackageScope`] knows every top-level declaration, and answers questions
//! about them (a signature, a record's fields, a global's type) when they are first asked. A
//! [`BodyChecker`](body::BodyChecker) checks one function, initialiser or test. It only asks the package
//! questions, and what it finds out comes back as a [`CheckedBody`](effects::CheckedBody): the typed code, its
//! diagnostics and a list of its effects. Lints and an editor's queries read those results.
//!
//! An expression with an error gets the type `UNKNOWN`, which fits everywhere, so that one mistake
//! gives one message.

mod body;
mod cycles;
mod def;
mod deprecation;
mod effects;
mod exact;
mod habits;
mod inspect;
mod intrinsic;
mod lints;
mod messages;
mod meter;
mod options;
mod package;
mod relations;
mod usage;

use dgm_format::Catalog;

pub(crate) use self::inspect::{Answer, Question, Typed, Wanted};
use self::meter::Meter;
use self::package::PackageScope;
pub(crate) use self::package::{Additions, Memory, Mode, is_declaration};
pub(crate) use self::relations::new_catalog;
use self::usage::Usage;
use crate::Package;
use crate::diagnostic::Diagnostic;
use crate::libraries::Libraries;
use crate::syntax::tree as ast;
use crate::typed::Program;

/// Checks the files of a package, declaring what they declare in `catalog`.
pub(crate) fn check(
    package: &Package,
    trees: &[ast::File],
    catalog: &mut Catalog,
    libraries: &mut Libraries,
) -> (Program, Vec<Diagnostic>) {
    let meter = Meter::default();
    let mut scope = PackageScope::new(package, trees, catalog, libraries, &meter);
    scope.declare(catalog);
    scope.resolve_types(catalog);
    scope.check_bodies(catalog);
    scope.check_exports(catalog);

    let usage = Usage::of(scope.bodies());
    scope.check_across_bodies(catalog, &usage);
    let warnings = lints::mistakes(&scope, catalog, &usage);
    let untidiness = if package.lints { lints::untidiness(&scope, catalog, &usage) } else { Vec::new() };
    let (program, mut diagnostics) = scope.take_program();
    diagnostics.extend(warnings);
    (Program { lints: untidiness, ..program }, diagnostics)
}
