//! The error for a `when` that leaves cases out, with the arms that would cover them.

use dgm_format::{Type, TypeId};

use super::BodyChecker;
use super::coverage::Gap;
use super::matrix::TooComplex;
use crate::check::messages::listed;
use crate::diagnostic::placement::{new_arms, unwritten_arm};
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::{is_reserved, tree as ast};

impl BodyChecker<'_, '_> {
    pub(super) fn not_covered(
        &self,
        when @ (written, _): (&ast::When, Span),
        missing: Result<Vec<Gap>, TooComplex>,
        cases: &[TypeId],
    ) -> Diagnostic {
        let head = written.keyword.to(written.subject.span);
        let otherwise =
            new_arms(self.source(), when, [unwritten_arm(None)]).map(|it| it.titled("add an `else`"));
        let Ok(gaps) = missing else {
            let message = "these patterns are too intricate to check for missing cases";
            return Diagnostic::new(Kind::Limit, head, message).help("add an `else`").offer(otherwise);
        };
        let mut patterns: Vec<_> =
            gaps.iter().filter_map(|gap| self.pattern_for(gap, cases)).map(Some).collect();
        let has_patterns = !patterns.is_empty();
        patterns.extend((patterns.len() < gaps.len()).then_some(None));
        let arms = new_arms(self.source(), when, patterns.iter().map(|it| unwritten_arm(it.as_deref())));
        let list = listed(gaps.iter().map(|gap| gap.describe(self.catalog)).collect());
        Diagnostic::new(Kind::MissingCase, head, format!("this `when` does not cover {list}"))
            .help("add an arm for each, or an `else`")
            .offer(arms.filter(|_| has_patterns).map(|it| it.titled("add the missing arms")))
            .offer(otherwise)
    }

    /// `cases` are all that the subject may be in.
    fn pattern_for(&self, gap: &Gap, cases: &[TypeId]) -> Option<String> {
        let spelled = |ty| self.package.spelling(self.catalog, self.unit, ty);
        match *gap {
            Gap::Value(case, ref name) if let Type::Enum(_) = self.ty(case) => {
                let shares_it = |&other: &TypeId| matches!(*self.ty(other), Type::Enum(id) if other != case && self.catalog.enums[id].members.position(name).is_some());
                let is_plain = !is_reserved(name) && !cases.iter().any(shares_it);
                Some(if is_plain { name.clone() } else { format!("{}.{name}", spelled(case)) })
            }
            Gap::Value(_, ref name) => Some(name.clone()),
            Gap::Type(ty) => (cases.len() > 1).then(|| spelled(ty)),
            Gap::Rest(_) => None,
        }
    }
}
