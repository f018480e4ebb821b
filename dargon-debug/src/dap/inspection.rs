//! The requests about breakpoints, calls and variables.

use std::ops::Range;
use std::path::PathBuf;

use serde::Deserialize;
use serde_json::{Value, json};

use super::Adapter;
use crate::Outcome;
use crate::control::{MAIN, ThreadId, thread_name};
use crate::inspector::Call;
use crate::values::{Container, Variable};

/// The most calls in one answer.
const MAX_CALLS: usize = 10_000;

/// What the client's numbers for frames and containers stand for, until the program goes on.
#[derive(Default)]
pub struct Handles {
    pub stopped: ThreadId,
    /// How many there were at earlier stops. No number is given twice, so a stale one shows no other value.
    retired: usize,
    current: Vec<(ThreadId, Container)>,
}

impl Handles {
    pub fn clear(&mut self) {
        self.retired += self.current.drain(..).len();
    }

    fn add(&mut self, thread: ThreadId, container: Container) -> usize {
        self.current.push((thread, container));
        self.retired + self.current.len()
    }

    fn get(&self, handle: usize) -> Outcome<(ThreadId, Container)> {
        let found = handle.checked_sub(self.retired + 1).and_then(|index| self.current.get(index));
        found.copied().ok_or_else(|| "the program has gone on since this was shown".into())
    }

    /// A frame has the number of its locals.
    fn frame(&self, handle: usize) -> Outcome<(ThreadId, usize)> {
        match self.get(handle)? {
            (thread, Container::Locals(frame)) => Ok((thread, frame)),
            _ => Err("there is no such frame".into()),
        }
    }
}

#[derive(Deserialize)]
pub struct SetBreakpoints {
    source: Source,
    #[serde(default)]
    breakpoints: Vec<SourceBreakpoint>,
}

#[derive(Deserialize)]
struct Source {
    path: Option<PathBuf>,
}

#[derive(Deserialize)]
struct SourceBreakpoint {
    line: u32,
    condition: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct StackTrace {
    thread_id: ThreadId,
    start_frame: Option<usize>,
    levels: Option<usize>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Scopes {
    frame_id: usize,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Variables {
    variables_reference: usize,
    filter: Option<String>,
    start: Option<usize>,
    count: Option<usize>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Evaluate {
    expression: String,
    frame_id: Option<usize>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct OfSource {
    source_reference: usize,
}

impl Adapter {
    pub(super) fn set_breakpoints(&mut self, wanted: SetBreakpoints) -> Outcome<Value> {
        let (debugger, shift) = (self.debugger()?, 1 - self.origin.0);
        let file = wanted.source.path.and_then(|path| debugger.program().file_at(&path));
        let resolve = |wanted: &SourceBreakpoint| {
            let file = file.ok_or("this file is not part of the program")?;
            debugger.new_breakpoint(file, wanted.line.saturating_add(shift), wanted.condition.as_deref())
        };
        let resolved = Vec::from_iter(wanted.breakpoints.iter().map(resolve));
        let answers = Vec::from_iter(resolved.iter().map(|breakpoint| match breakpoint {
            Ok(breakpoint) => json!({"id": breakpoint.id, "verified": true, "line": breakpoint.line - shift}),
            Err(message) => json!({"verified": false, "message": message, "reason": "failed"}),
        }));
        debugger.change_breakpoints(|all| {
            all.retain(|breakpoint| Some(breakpoint.file) != file);
            all.extend(resolved.into_iter().flatten());
        });
        Ok(json!({"breakpoints": answers}))
    }

    pub(super) fn threads(&self) -> Value {
        let threads = self.debugger.as_ref().map_or(vec![MAIN], |debugger| debugger.threads());
        json!({"threads": Vec::from_iter(threads.into_iter().map(|id| json!({"id": id, "name": thread_name(id)})))})
    }

    pub(super) fn stack_trace(
        &mut self,
        StackTrace { thread_id, start_frame, levels }: StackTrace,
    ) -> Outcome<Value> {
        let range = page(start_frame, levels);
        let (first, range) = (range.start, range.start..range.end.min(range.start.saturating_add(MAX_CALLS)));
        let (calls, total) = self.debugger()?.ask(thread_id, move |inspector| Ok(inspector.calls(range)))?;
        let mut frames = Vec::new();
        for (index, call) in calls.iter().enumerate() {
            let (position, source) = (call.location.position, self.source_of(call)?);
            frames.push(json!({
                "id": self.handles.add(thread_id, Container::Locals(first + index)),
                "name": call.name,
                "source": source,
                "line": (position.line + self.origin.0).saturating_sub(1),
                "column": (position.column + self.origin.1).saturating_sub(1),
            }));
        }
        Ok(json!({"stackFrames": frames, "totalFrames": total}))
    }

    fn source_of(&self, call: &Call) -> Outcome<Value> {
        let (program, at) = (self.debugger()?.program(), &call.location);
        if let Some(path) = call.file.map(|file| &program.files[file].path) {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            return Ok(json!({"name": name, "path": path.to_string_lossy()}));
        }
        let mut source = json!({"name": at.path.as_str(), "presentationHint": "deemphasize"});
        let is_its_module = |module: &dgm_format::Name| {
            at.package == dargon_std::PACKAGE && at.path == format!("std/{module}.dg")
        };
        if let Some(index) = dargon_std::library().modules.iter().position(is_its_module) {
            source["sourceReference"] = (index + 1).into();
        }
        Ok(source)
    }

    pub(super) fn scopes(&mut self, Scopes { frame_id }: Scopes) -> Outcome<Value> {
        let (thread, frame) = self.handles.frame(frame_id)?;
        let globals = self.handles.add(thread, Container::Globals(frame));
        Ok(json!({"scopes": [
            {"name": "Locals", "presentationHint": "locals", "variablesReference": frame_id, "expensive": false},
            {"name": "Globals", "variablesReference": globals, "expensive": false},
        ]}))
    }

    pub(super) fn variables(
        &mut self,
        Variables { variables_reference, filter, start, count }: Variables,
    ) -> Outcome<Value> {
        let (thread, container) = self.handles.get(variables_reference)?;
        let variables = self.debugger()?.ask(thread, move |inspector| {
            // All parts of a collection are indexed, and all others are named.
            let kind = if inspector.is_collection(container) { "indexed" } else { "named" };
            match filter.is_none_or(|filter| filter == kind) {
                true => inspector.variables(container, page(start, count)),
                false => Ok(Vec::new()),
            }
        })?;
        let variables = variables.into_iter().map(|variable| self.shown(thread, variable, "value"));
        Ok(json!({"variables": Vec::from_iter(variables)}))
    }

    pub(super) fn evaluate(&mut self, Evaluate { expression, frame_id }: Evaluate) -> Outcome<Value> {
        let chosen = frame_id.map(|id| self.handles.frame(id)).transpose()?;
        let thread = chosen.map_or(self.handles.stopped, |(thread, _)| thread);
        let result = self.debugger()?.ask(thread, move |inspector| {
            inspector
                .evaluate(chosen.map_or_else(|| inspector.first_own_frame(), |(_, frame)| frame), &expression)
        });
        self.drain();
        Ok(self.shown(thread, result?, "result"))
    }

    /// `key` is what the protocol calls the text of the value.
    fn shown(
        &mut self,
        thread: ThreadId,
        Variable { name, value, ty, parts, len }: Variable,
        key: &str,
    ) -> Value {
        let reference = parts.map_or(0, |parts| self.handles.add(thread, parts));
        let mut shown = json!({"name": name, key: value, "type": ty, "variablesReference": reference});
        if let Some(len) = len {
            shown["indexedVariables"] = len.into();
        }
        shown
    }
}

/// The text of a standard module.
pub fn source(OfSource { source_reference }: OfSource) -> Outcome<Value> {
    let modules = dargon_std::library().modules;
    let text = source_reference.checked_sub(1).and_then(|index| dargon_std::source(modules.get(index)?));
    Ok(json!({"content": text.ok_or("this code has no sources")?}))
}

/// A count of 0 means all.
fn page(start: Option<usize>, count: Option<usize>) -> Range<usize> {
    let start = start.unwrap_or(0);
    start..count.filter(|&count| count > 0).map_or(usize::MAX, |count| start.saturating_add(count))
}
