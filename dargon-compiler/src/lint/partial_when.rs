//! A `when` statement over a maybe of an enum, which unlike one over the enum need not cover every member.

use dgm_format::{EnumId, Instruction, Literal, Type};

use super::Linter;
use crate::diagnostic::placement::{new_arms, unwritten_arm};
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::{self, tree as ast};
use crate::typed::{Expr, ExprKind, Node, Stmt, StmtKind};

/// The comparison of a subject with a member, by which a pattern is tested.
struct Test<'t> {
    instruction: &'t Instruction,
    owner: EnumId,
    position: usize,
    span: Span,
}

impl Linter<'_> {
    pub(super) fn partial_when(&self, statement: &Stmt) -> Option<Diagnostic> {
        // One that covers every case ends in a fault instead.
        let StmtKind::If(branches, otherwise) = &statement.kind else { return None };
        let quote =
            self.quote(statement.span).filter(|it| otherwise.is_empty() && it.text().starts_with("when"))?;
        let conditions = branches.iter().flat_map(|branch| Node::Expr(&branch.0).descendants());
        let mut tests: Vec<_> = conditions.filter_map(|node| self.member_test(node)).collect();
        tests.sort_by_key(|test| test.span);
        tests.first()?;

        // The typed tree does not tell an empty `else` from none, nor a guard from a pattern.
        let end = quote.span.start + quote.text().rfind('}')? as u32 + 1;
        let ast::ExprKind::When(written) =
            syntax::parse_expression(quote.source, Span { end, ..quote.span }).0.kind
        else {
            return None;
        };
        let patterns = || written.arms.iter().flat_map(|arm| &arm.patterns);
        if patterns().any(|pattern| matches!(pattern.kind, ast::PatternKind::Tuple(_))) {
            return None;
        }
        let tests_of = |pattern: &ast::Pattern| {
            let from = tests.partition_point(|test| test.span.start < pattern.span.start);
            &tests[from..tests.partition_point(|test| test.span.start < pattern.span.end)]
        };
        let owner = patterns().flat_map(tests_of).next()?.owner;
        let members = &self.catalog.enums[owner].members;
        let mut is_covered = vec![false; members.len()];
        for arm in written.arms.iter().filter(|arm| arm.guard.is_none()) {
            arm.patterns.first()?;
            for pattern in &arm.patterns {
                let own = || tests_of(pattern).iter().filter(|test| test.owner == owner);
                let end =
                    |excluded| own().find(|test| *test.instruction != excluded).map(|test| test.position);
                match end(Instruction::Le).zip(end(Instruction::Ge)) {
                    Some((first, last)) => (first..=last).for_each(|at| is_covered[at] = true),
                    None if self.may_name(pattern, owner) => return None,
                    None => {}
                }
            }
        }
        let missing = Vec::from_iter(members.iter().zip(is_covered).filter(|it| !it.1).map(|it| it.0));
        missing.first()?;
        let list = Vec::from_iter(missing.iter().map(|name| format!("`{name}`"))).join(", ");
        let warning = Diagnostic::new(
            Kind::PartialWhen,
            written.keyword.to(written.subject.span),
            format!("this `when` does not cover {list}"),
        );
        let when = (&*written, quote.span);
        let otherwise = new_arms(quote.source, when, [("else".into(), None)])?.titled("add an empty `else`");
        let pattern = |name: &str| format!("{}{name}", if syntax::is_reserved(name) { "." } else { "" });
        let arms =
            new_arms(quote.source, when, missing.iter().map(|name| unwritten_arm(Some(&pattern(name)))))?;
        Some(
            warning
                .help("add an arm for each, or an `else`")
                .offer([otherwise, arms.titled("add the missing arms")]),
        )
    }

    fn member_test<'t>(&self, node: Node<'t>) -> Option<Test<'t>> {
        let Node::Expr(Expr { kind: ExprKind::Apply(instruction, operands), .. }) = node else { return None };
        let (Instruction::Eq | Instruction::Ge | Instruction::Le, [_, member]) = (instruction, &operands[..])
        else {
            return None;
        };
        let (&Type::Enum(owner), Literal::Member(name)) = (self.ty(member.ty), self.literal(member)?) else {
            return None;
        };
        let position = self.catalog.enums[owner].members.position(name)?;
        Some(Test { instruction, owner, position, span: member.span })
    }

    /// Whether a pattern that tests for no member may be the type of them all.
    fn may_name(&self, pattern: &ast::Pattern, owner: EnumId) -> bool {
        let name = &self.catalog.enums[owner].header.symbol.name;
        let is_a_name_of_it = |word: &str| {
            word == name || self.catalog.aliases.iter().any(|alias| alias.header.symbol.name == word)
        };
        self.quote(pattern.span).is_some_and(|it| {
            it.text().split(|c: char| !c.is_alphanumeric() && c != '_').any(is_a_name_of_it)
        })
    }
}
