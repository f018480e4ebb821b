//! Running loops.

use super::{Evaluator, Jump};
use crate::program::{Block, Expression, Variable};
use crate::value::Value;

const MOST_PASSES: usize = 60;

impl Evaluator<'_> {
    pub(super) fn count(
        &mut self,
        counter: &Variable,
        bounds: &[Expression; 3],
        body: &Block,
    ) -> Result<(), Jump> {
        let Value::Int(first, int) = self.value(&bounds[0])? else { panic!("a counter is an integer") };
        let (last, step) = (self.value(&bounds[1])?.integer(), self.value(&bounds[2])?.integer());
        self.check(if step == 0 { Err("a loop's step cannot be 0".into()) } else { Ok(()) })?;
        let mut values =
            (0..).map(|pass| first + pass * step).take_while(|at| (last - at) * step.signum() >= 0);
        self.repeat(body, |_| Ok(values.next().map(|at| vec![(counter, Value::Int(at, int))])))
    }

    pub(super) fn each(
        &mut self,
        [key, value]: [&Variable; 2],
        collection: &Expression,
        body: &Block,
    ) -> Result<(), Jump> {
        let collection = self.value(collection)?;
        let Value::Function(next) = &collection else {
            let mut entries = collection.entries().into_iter();
            return self
                .repeat(body, |_| Ok(entries.next().map(|(at, item)| vec![(key, at), (value, item)])));
        };
        let (mut position, line) = (0, self.frame.line);
        self.repeat(body, |this| {
            (position, this.frame.line) = (position + 1, line);
            match this.invoke(next, Vec::new())? {
                Value::None => Ok(None),
                error @ Value::Error(_) => Err(this.throw(error)),
                item => Ok(Some(vec![(key, Value::int(position)), (value, item)])),
            }
        })
    }

    pub(super) fn repeat<'v>(
        &mut self,
        body: &Block,
        mut next_pass: impl FnMut(&mut Self) -> Result<Option<Vec<(&'v Variable, Value)>>, Jump>,
    ) -> Result<(), Jump> {
        for _ in 0..MOST_PASSES {
            let Some(bindings) = next_pass(self)? else { return Ok(()) };
            match self.block_with(bindings, body) {
                Ok(()) | Err(Jump::Skip(0)) => {}
                Err(Jump::Stop(0)) => return Ok(()),
                Err(Jump::Skip(inner)) => return Err(Jump::Skip(inner - 1)),
                Err(Jump::Stop(inner)) => return Err(Jump::Stop(inner - 1)),
                other => return other,
            }
        }
        Err(Jump::Excess)
    }
}
