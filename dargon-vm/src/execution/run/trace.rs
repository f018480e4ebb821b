//! The list of calls that goes with a failure.

use std::collections::VecDeque;

use dgm_format::Role;

use crate::base::raw::Ptr;
use crate::base::stop::TraceLine;
use crate::code::instance::Instance;
use crate::code::program::Program;
use crate::code::site::Site;

/// A long trace keeps this many calls at each end.
const TRACE_END: usize = 10;

/// Adds a run's calls to `inner`, which has those of the callbacks that the failure has come out of.
pub fn extend<'a>(
    program: &Program,
    inner: Vec<TraceLine>,
    calls: impl Iterator<Item = (Ptr<Instance>, &'a Site)>,
) -> Vec<TraceLine> {
    /// A call is put into words only if it is kept, as there may be a million.
    enum Line<'a> {
        Worded(TraceLine),
        Call(Ptr<Instance>, &'a Site),
    }
    let word = |line| match line {
        Line::Worded(line) => line,
        Line::Call(instance, site) => call(program, instance, site),
    };
    let calls = calls.map(|(instance, site)| Line::Call(instance, site));
    let mut all = inner.into_iter().map(Line::Worded).chain(calls);
    let mut lines: Vec<_> = all.by_ref().take(TRACE_END).map(word).collect();
    let (mut outermost, mut omitted) = (VecDeque::new(), 0);
    for line in all {
        match line {
            Line::Worded(TraceLine::Omitted(calls)) => omitted += calls,
            call => outermost.push_back(call),
        }
        if outermost.len() > TRACE_END {
            outermost.pop_front();
            omitted += 1;
        }
    }
    lines.extend((omitted > 0).then_some(TraceLine::Omitted(omitted)));
    lines.extend(outermost.into_iter().map(word));
    lines
}

pub fn call(program: &Program, instance: Ptr<Instance>, site: &Site) -> TraceLine {
    let function = &program.catalog.functions[instance.callee.function];
    let name = match function.role {
        Role::TopLevel => None,
        Role::Literal => Some("<fun>".into()),
        Role::Named => Some(function.header.symbol.to_string()),
        Role::Test => Some(format!("test \"{}\"", function.header.symbol.name)),
    };
    TraceLine::Call { function: name, at: program.location(function.header.file, site.position) }
}
