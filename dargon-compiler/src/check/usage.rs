//! Sums up the effects of all bodies: how each variable, function and `include` is used.

use dgm_format::FunctionId;
use foldhash::{HashMap, HashSet};

use super::def::{Origin, TopId};
use super::effects::{CheckedBody, Effect, Use};
use crate::source::Span;
use crate::typed::VariableId;

pub(super) struct Usage {
    /// For each body, the variables that are its own.
    locals: Vec<HashMap<VariableId, VariableUsage>>,
    globals: HashMap<TopId, VariableUsage>,
    pub functions: HashSet<FunctionId>,
    pub includes: HashSet<Span>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct VariableUsage {
    /// Otherwise it is a parameter, or a loop or a pattern gives it its value.
    pub is_declared: bool,
    /// The word `var` of a declaration that declares nothing else.
    pub var_keyword: Option<Span>,
    /// It shares its word `var` with the other parts of a value.
    pub is_part: bool,
    /// Where its name was last read.
    pub last_read: Option<u32>,
    /// Named from another function, so that its uses are not all in sight.
    pub is_shared: bool,
    pub is_changed: bool,
    pub is_copy: bool,
    /// A reference or deferred code can read it after its last use in the text.
    pub is_exposed: bool,
    /// The last statement that writes a part of it.
    pub last_write: Option<Span>,
}

impl Usage {
    pub fn of(bodies: &[CheckedBody]) -> Self {
        let (mut globals, mut functions, mut includes) = <(HashMap<_, _>, HashSet<_>, HashSet<_>)>::default();
        let sum_up = |body: &CheckedBody| {
            let mut locals = HashMap::default();
            for effect in &body.effects {
                match *effect {
                    Effect::Mention(function, _) => _ = functions.insert(function),
                    Effect::Include(span) => _ = includes.insert(span),
                    Effect::Declare(id, _)
                    | Effect::Unpack(id)
                    | Effect::Use(id, _)
                    | Effect::Copy(id)
                    | Effect::Expose(id)
                    | Effect::Change(id)
                    | Effect::Write(id, _) => {
                        let usage: &mut VariableUsage = match body.infos[id].origin.global() {
                            Some(global) => globals.entry(global).or_default(),
                            None => locals.entry(id).or_default(),
                        };
                        usage.add(effect);
                    }
                    _ => {}
                }
            }
            locals
        };
        let locals = bodies.iter().map(sum_up).collect();
        Self { locals, globals, functions, includes }
    }

    /// A variable in the table of the body at this position.
    pub fn variable(&self, body: usize, id: VariableId, origin: Origin) -> VariableUsage {
        match origin.global() {
            Some(global) => self.global(global),
            None => self.locals[body].get(&id).copied().unwrap_or_default(),
        }
    }

    pub fn global(&self, id: TopId) -> VariableUsage {
        self.globals.get(&id).copied().unwrap_or_default()
    }
}

impl VariableUsage {
    fn add(&mut self, effect: &Effect) {
        match *effect {
            Effect::Use(_, Use { span, is_read, is_remote, is_deferred, .. }) => {
                self.last_read = self.last_read.max(is_read.then_some(span.start));
                self.is_shared |= is_remote;
                self.is_exposed |= is_deferred;
            }
            Effect::Declare(_, keyword) => (self.is_declared, self.var_keyword) = (true, keyword),
            Effect::Unpack(_) => self.is_part = true,
            Effect::Copy(_) => self.is_copy = true,
            Effect::Expose(_) => self.is_exposed = true,
            Effect::Change(_) => self.is_changed = true,
            Effect::Write(_, span) => self.last_write = span,
            _ => {}
        }
    }
}
