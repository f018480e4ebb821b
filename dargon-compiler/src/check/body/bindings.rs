//! The names that the patterns of an arm bind.

use dgm_format::{Instruction, Name, TypeId};
use foldhash::{HashMap, HashSet};

use super::BodyChecker;
use super::coverage::Pattern;
use crate::check::def::{Def, Origin, Sought};
use crate::check::relations::NONE;
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree::{self as ast, PatternKind};
use crate::typed::{Block, Expr, ExprKind, Stmt, StmtKind, VariableKind};

/// The names that one pattern binds, each with its value.
type Bindings<'t> = Vec<(&'t ast::Name, Expr)>;

impl BodyChecker<'_, '_> {
    /// Declares an arm's names, and gives the code that starts them once one of `tests` has held. A pattern with an
    /// error is missing from `patterns`.
    pub(super) fn bind_patterns(
        &mut self,
        written: &[ast::Pattern],
        patterns: &[Pattern],
        tests: &[Expr],
        held: &Expr,
    ) -> Block {
        let mut out = Vec::new();
        let all = Vec::from_iter(patterns.iter().map(|pattern| self.bindings(pattern, held)));
        all.iter().skip(1).for_each(|bindings| self.check_distinct(bindings.iter().map(|it| it.0)));
        if all.len() < written.len() || !self.bindings_agree(written, &all) {
            let mut seen = HashSet::default();
            let names = written.iter().flat_map(bound_names).filter(|name| seen.insert(&name.text));
            names.for_each(|name| self.bind(name, Def::Broken));
            return out;
        }
        let Some((first, others)) = all.split_first().filter(|(first, _)| !first.is_empty()) else {
            return out;
        };

        // The tests only read the subject, so they can be made again to find which of them has held.
        let mut position = |at: usize| self.int(at as i128, TypeId::INT, held.span);
        let earlier = (0..others.len()).map(|at| (tests[at].clone(), position(at))).collect();
        let matched = choose(earlier, position(others.len()));
        let matched = self.spill(matched, &mut out);

        let others = Vec::from_iter(others.iter().map(by_name));
        for (name, value) in first {
            let origin = Origin::Given("copy it into a `var`, or change the subject itself");
            let variable = self.declare_local(name, value.ty, VariableKind::Const, origin);
            let mut branches = Vec::new();
            for (other, at) in others.iter().zip(1..) {
                let (repeated, value) = other[&name.text];
                self.note_path(&[repeated], Sought::Anything, Some((Def::Variable(variable), 1)));
                let operands = vec![matched.clone(), self.int(at, TypeId::INT, name.span)];
                branches
                    .push((self.apply(Instruction::Eq, operands, TypeId::BOOL, name.span), value.clone()));
            }
            out.push(Stmt {
                kind: StmtKind::Let(variable, choose(branches, value.clone())),
                span: name.span,
            });
        }
        out
    }

    fn bindings<'t>(&mut self, pattern: &Pattern<'t>, held: &Expr) -> Bindings<'t> {
        match *pattern {
            Pattern::Cases(_, Some((name, _))) if name.text == "_" => Vec::new(),
            Pattern::Cases(_, Some((name, NONE))) => {
                let error = Diagnostic::new(Kind::InvalidPattern, name.span, "`none` has no value to name");
                vec![(name, self.fail(error).expr)]
            }
            Pattern::Cases(ref cases, Some((name, ty))) => vec![(name, self.as_cases(held, cases, ty))],
            Pattern::Parts(ty, ref parts) => {
                let (whole, mut all) = (self.as_cases(held, &[ty], ty), Vec::new());
                for (index, pattern) in parts.iter().enumerate() {
                    let part = self.part(&whole, index, held.span);
                    all.extend(self.bindings(pattern, &part));
                }
                all
            }
            _ => Vec::new(),
        }
    }

    /// Reports the first pattern that does not bind what the one before it does.
    fn bindings_agree(&mut self, written: &[ast::Pattern], all: &[Bindings]) -> bool {
        let mut neighbours = written.windows(2).zip(all.windows(2));
        let error = neighbours.find_map(|(written, bound)| {
            self.disagreement(&bound[0], &bound[1], written[1].span)
                .or_else(|| self.disagreement(&bound[1], &bound[0], written[0].span))
        });
        error.map(|error| self.report(error)).is_none()
    }

    /// An error if `other`, which is written at `span`, lacks one of these names or gives it another type.
    fn disagreement(&self, bindings: &Bindings, other: &Bindings, span: Span) -> Option<Diagnostic> {
        let other = by_name(other);
        bindings.iter().find_map(|(name, value)| {
            let error = match other.get(&name.text) {
                Some((_, found)) if found.ty == value.ty => return None,
                Some((repeated, found)) => {
                    let message = format!("`{}` has two types in this arm", name.text);
                    Diagnostic::new(Kind::InvalidPattern, repeated.span, message)
                        .label(format!("this is {}", self.show(found.ty)))
                        .also(name.span, format!("this is {}", self.show(value.ty)))
                        .help("join the types with `|`, or give each pattern an arm")
                }
                None => Diagnostic::new(
                    Kind::InvalidPattern,
                    span,
                    format!("this pattern does not bind `{}`", name.text),
                )
                .also(name.span, "another in its arm does")
                .help("bind it in each pattern, or give each an arm"),
            };
            Some(error)
        })
    }
}

fn by_name<'b>(bindings: &'b Bindings) -> HashMap<&'b Name, (&'b ast::Name, &'b Expr)> {
    bindings.iter().map(|(name, value)| (&name.text, (*name, value))).collect()
}

fn choose(branches: Vec<(Expr, Expr)>, otherwise: Expr) -> Expr {
    let Expr { ty, span, .. } = otherwise;
    if branches.is_empty() {
        otherwise
    } else {
        Expr { kind: ExprKind::If(branches, Box::new(otherwise)), ty, span }
    }
}

/// The names that a pattern binds.
fn bound_names(written: &ast::Pattern) -> Vec<&ast::Name> {
    match &written.kind {
        PatternKind::Type { binding, .. } => binding.iter().collect(),
        PatternKind::Binding(name) => vec![name],
        PatternKind::Tuple(parts) => parts.iter().flat_map(bound_names).collect(),
        _ => Vec::new(),
    }
}
