//! Constants that only borrow: in `const left = node.left`, where `node` cannot change and outlasts
//! `left` anyway, no count is needed. Nor is it for `const row = grid[i]`, if nothing writes `grid` while `row` is in use.

use dgm_format::{Code, Instruction, LocalId, LocalKind, Variable};
use foldhash::{HashMap, HashSet};

use super::Lowering;
use super::stack::Hold;

#[derive(Default)]
pub struct Lenders {
    /// The locals that may borrow: constants that start in one place only.
    may_borrow: Vec<bool>,
    lender_of: HashMap<LocalId, LocalId>,
    /// The borrowers whose lenders could change, but do not while they are in use.
    on_loan: HashSet<LocalId>,
    has_failed: bool,
}

impl Lenders {
    pub fn new(code: &Code, optimises: bool) -> Self {
        let mut starts = vec![0u32; code.locals.len()];
        for instruction in &code.instructions {
            if let Instruction::Init(Variable::Local(local)) = instruction {
                starts[local.0 as usize] += 1;
            }
        }
        // The unwinder lets go of a local without regard to its borrowers, before deferred code runs.
        let is_safe = optimises && code.cleanups.is_empty();
        let may_borrow = code
            .locals
            .iter()
            .zip(starts)
            .map(|((_, local), starts)| is_safe && starts == 1 && local.kind == LocalKind::Const);
        Self { may_borrow: may_borrow.collect(), ..Self::default() }
    }

    pub fn lends(&self, lender: LocalId, held: &[LocalId]) -> bool {
        !self.lender_of.is_empty() && held.iter().any(|local| self.lender_of.get(local) == Some(&lender))
    }

    /// Only hand-written code can start a lender again while its borrower is still in use.
    pub fn note_restart(&mut self, local: LocalId, held: &[LocalId]) {
        self.has_failed |= held.binary_search(&local).is_ok() && self.lends(local, held);
    }

    pub fn has_failed(&self) -> bool {
        self.has_failed
    }

    /// For lowering the same function once more.
    pub fn again(self) -> Self {
        Self { may_borrow: if self.has_failed { Vec::new() } else { self.may_borrow }, ..Self::default() }
    }
}

impl Lowering<'_> {
    /// Starts a local with the top value, if it can do without owning that.
    pub(super) fn lend_to(&mut self, variable: Variable) -> bool {
        let (Variable::Local(local), value) = (variable, self.peek(0)) else { return false };
        let lender = match value.hold {
            _ if value.layout.is_plain() || self.lenders.may_borrow.get(local.0 as usize) != Some(&true) => {
                return false;
            }
            Hold::Borrowed(Variable::Local(lender)) if self.can_lend(lender, local) => Some(lender),
            Hold::Borrowed(Variable::Global(global))
                if !self.is_aliased(Variable::Global(global)) && !self.is_top_level() =>
            {
                None
            }
            Hold::Borrowed(root) if self.plan.loans.get(&local) == Some(&root) => {
                let lender = match root {
                    Variable::Local(lender) if self.locals[lender].kind != LocalKind::Reference => {
                        Some(lender)
                    }
                    _ => None,
                };
                if lender
                    .is_some_and(|it| it > local || self.state.dying.contains(&it) || self.is_on_loan(it))
                {
                    return false;
                }
                self.lenders.on_loan.insert(local);
                lender
            }
            Hold::Constant => None,
            _ => return false,
        };
        self.secure(|_, root| root == variable);
        self.lenders.note_restart(local, &self.state.held);
        self.lenders.lender_of.extend(lender.map(|lender| (local, lender)));
        self.forget(self.below(0));
        self.transfer_last(self.locals[local].slot, value.at, value.layout.width);
        self.start_holding(local);
        true
    }

    /// A named owner is not kept for its borrower's sake, as it might then share for too long.
    fn can_lend(&self, lender: LocalId, borrower: LocalId) -> bool {
        let is_hidden = self.code.locals[lender].name.is_empty()
            && !self.state.dying.contains(&lender)
            && !self.plan.roots.contains(&Variable::Local(lender));
        self.locals[lender].kind == LocalKind::Const
            && lender < borrower
            && !self.is_on_loan(lender)
            && (self.locals[lender].undos.is_empty() || is_hidden)
    }

    /// Such a constant is safe only up to its own last use, so it lends to no other.
    fn is_on_loan(&self, local: LocalId) -> bool {
        self.lenders.on_loan.contains(&local)
    }

    pub(super) fn is_top_level(&self) -> bool {
        self.program.catalog.functions[self.instance.callee.function].role == dgm_format::Role::TopLevel
    }
}
