//! The one way to check code again.
//!
//! Three things cannot be known in one pass. What holds at the start of a loop shows only at its end. Two pairs of
//! spellings are told apart by trying one: a function and its body, and at the prompt a `vm` statement and a `vm`
//! value. And the function of a `fold` may take its sum apart before it shows how wide that has to be. None of them
//! nests without bound, so the work stays in proportion to the source.

use dgm_format::FunctionId;

use super::BodyChecker;
use super::flow::Flow;
use super::infer::variables::InferenceMark;
use super::labels::LoopExits;
use super::loops::Losses;
use crate::check::effects::CheckedBody;

/// What the tries that are under way need to remember across a rollback.
#[derive(Default)]
pub(super) struct Trial {
    /// Present inside a loop.
    pub losses: Option<Losses>,
    /// Only the type of an expression is wanted, so the values of function variables inside it are skipped.
    pub is_skimming: bool,
    /// How many second passes over function literals have run inside each other, in the code just checked.
    pub second_passes: usize,
    /// A piece of broken code is being checked alone, for an editor.
    pub is_salvaging: bool,
}

pub(super) struct Checkpoint {
    variables: usize,
    flow: Flow,
    exits: Vec<LoopExits>,
    function: Option<FunctionId>,
    inference: InferenceMark,
    deferred: usize,
    out: [usize; 6],
}

impl BodyChecker<'_, '_> {
    /// The code that follows must leave the scopes as it finds them.
    pub(super) fn checkpoint(&mut self) -> Checkpoint {
        // Every field is named, so that a new one cannot be forgotten. Those that are left out either stay
        // the same, or are put back by whatever changes them.
        let Self {
            package: _,
            catalog: _,
            unit: _,
            scopes: _,
            type_params: _,
            containers: _,
            outer_frames: _,
            trial: _,
            variables,
            frame,
            flow,
            inference,
            deferred,
            out:
                CheckedBody {
                    code,
                    infos: _,
                    diagnostics,
                    effects,
                    nested_functions,
                    local_records,
                    local_aliases,
                },
        } = self;
        Checkpoint {
            variables: variables.len(),
            flow: flow.clone(),
            exits: frame.loops.clone(),
            function: frame.id,
            inference: inference.mark(),
            deferred: deferred.len(),
            out: [
                code.functions.len(),
                diagnostics.len(),
                effects.len(),
                nested_functions.len(),
                local_records.len(),
                local_aliases.len(),
            ],
        }
    }

    pub(super) fn roll_back(&mut self, checkpoint: Checkpoint) {
        let Checkpoint { variables, flow, exits, function, inference, deferred, out } = checkpoint;
        let [functions, diagnostics, effects, nested_functions, local_records, local_aliases] = out;
        self.variables.truncate(variables);
        (self.flow, self.frame.id, self.frame.loops) = (flow, function, exits);
        self.inference.rewind(inference);
        self.deferred.truncate(deferred);
        self.out.code.functions.truncate(functions);
        self.out.diagnostics.truncate(diagnostics);
        self.out.effects.truncate(effects);
        self.out.nested_functions.truncate(nested_functions);
        self.out.local_records.truncate(local_records);
        self.out.local_aliases.truncate(local_aliases);
    }

    /// Finds something out by checking code, and leaves no trace of that.
    pub(super) fn trying<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let (checkpoint, losses) = (self.checkpoint(), self.trial.losses.take());
        let answer = work(self);
        self.trial.losses = losses;
        self.roll_back(checkpoint);
        answer
    }
}
