//! The patterns of a `when` that look into a tuple or a fixed array.

use dgm_format::{Instruction, Type, TypeId};

use super::BodyChecker;
use super::conditions::Condition;
use super::coverage::Pattern;
use super::flow::Flow;
use crate::check::def::{Def, Sought};
use crate::check::messages::{counted, listed};
use crate::check::relations::Structure;
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree::{self as ast, PatternKind};
use crate::typed::{Expr, ExprKind};

impl BodyChecker<'_, '_> {
    pub(super) fn tuple_pattern<'t>(
        &mut self,
        written: &'t [ast::Pattern],
        subject: TypeId,
        span: Span,
    ) -> Option<Pattern<'t>> {
        let mut members = self.cases_with_parts(subject, written.len());
        let is_contested = members.len() > 1;
        if is_contested {
            members.retain(|&member| self.suits(written, member));
        }
        let [member] = members[..] else {
            if subject != TypeId::UNKNOWN {
                self.report(self.unclear_pattern(subject, &members, written.len(), span));
            }
            return None;
        };
        let types = self.catalog.part_types(member, written.len());
        let parts: Vec<_> = written.iter().zip(types).map(|(part, ty)| self.part_pattern(part, ty)).collect();
        Some(Pattern::Parts(member, parts.into_iter().collect::<Option<_>>()?))
    }

    /// Other languages take an unknown name here for a new variable.
    fn part_pattern<'t>(&mut self, written: &'t ast::Pattern, ty: TypeId) -> Option<Pattern<'t>> {
        if let PatternKind::Name(path) = &written.kind
            && let [name] = &path.names[..]
            && self.find_path(path, Sought::Anything).is_none()
            && !self.catalog.cases(ty).iter().any(|&case| matches!(self.ty(case), Type::Enum(_)))
            && !self.is_broken_word(name)
        {
            let error =
                Diagnostic::new(Kind::UnknownName, name.span, format!("unknown name `{}`", name.text));
            self.report(error.help(format!("to name this part, write `const {}`", name.text)));
            self.bind(name, Def::Broken);
            return None;
        }
        self.pattern(written, ty)
    }

    fn cases_with_parts(&self, ty: TypeId, count: usize) -> Vec<TypeId> {
        self.catalog.cases(ty).into_iter().filter(|&case| self.part_count(case) == Some(count)).collect()
    }

    /// It looks only one level deep, so that nested choices do not multiply.
    fn suits(&mut self, written: &[ast::Pattern], member: TypeId) -> bool {
        written.iter().zip(self.catalog.part_types(member, written.len())).all(|(part, ty)| {
            match &part.kind {
                PatternKind::Tuple(inner) => !self.cases_with_parts(ty, inner.len()).is_empty(),
                _ => self.trying(|checker| checker.pattern(part, ty).is_some()),
            }
        })
    }

    fn unclear_pattern(&self, subject: TypeId, members: &[TypeId], count: usize, span: Span) -> Diagnostic {
        let (error, shown) =
            (|message| Diagnostic::new(Kind::InvalidPattern, span, message), self.show(subject));
        if !members.is_empty() {
            let members = listed(members.iter().map(|&member| self.show(member)).collect());
            return error(format!("this pattern suits {members}"))
                .help("write a part's type in it to tell which is meant");
        }
        match self.part_count(self.catalog.core(subject)) {
            Some(found) => error(format!("{shown} has {}, not {count}", counted(found, "part"))),
            None => error(format!("{shown} can never match this pattern"))
                .note(format!("it is for a tuple, or an array of a fixed length, with {count} such parts")),
        }
    }

    /// Tests that `held` is of type `ty`, and then each of its parts. `place` is what narrows.
    pub(super) fn parts_test(
        &mut self,
        ty: TypeId,
        parts: &[Pattern],
        [held, place]: [&Expr; 2],
        span: Span,
    ) -> Condition {
        let (mut tests, mut when_false) = (Vec::new(), Flow::unreachable());
        let mut add = |(test, refused): Condition| {
            tests.push(test);
            when_false.join(refused);
        };
        if held.ty != ty {
            add(self.case_test(held.clone(), place, &[ty], span));
        }
        let whole = self.as_cases(held, &[ty], ty);
        let named = self.key_of(place).map(|_| self.as_cases(place, &[ty], ty));
        for (index, pattern) in parts.iter().enumerate() {
            let held = self.part(&whole, index, span);
            if matches!(pattern, Pattern::Any)
                || matches!(pattern, Pattern::Cases(cases, _) if *cases == self.catalog.cases(held.ty))
            {
                continue;
            }
            let within = named.as_ref().map(|named| self.part(named, index, span));
            let place = match &place.kind {
                ExprKind::Apply(Instruction::Tuple(_), operands) => &operands[index],
                _ => within.as_ref().unwrap_or(&held),
            };
            add(self.pattern_test(pattern, [&held, place], span));
        }
        match tests.len() {
            0 => (self.bool(true, span), self.flow.clone()),
            1 => (tests.remove(0), when_false),
            _ => (Expr { kind: ExprKind::And(tests), ty: TypeId::BOOL, span }, when_false),
        }
    }

    /// Whether it is a tuple of enums, unions and `bool`s, all of whose cases even a statement must cover.
    pub(super) fn is_tuple_of_cases(&self, ty: TypeId) -> bool {
        let has_cases = |&part: &TypeId| {
            matches!(self.ty(part), Type::Enum(_) | Type::Union(_) | Type::Bool)
                || self.is_tuple_of_cases(part)
        };
        matches!(self.ty(ty), Type::Tuple(parts) if parts.iter().all(has_cases))
    }
}
