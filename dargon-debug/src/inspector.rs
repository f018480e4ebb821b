//! Looking at one stopped thread: its calls, and the variables of each.

use std::ops::Range;

use dargon_compiler::debug::{FunctionMap, Named, Scope};
use dargon_vm::{Depth, Frame, Location, Moment, Paused, TraceLine, Trap, Value, ValueRef};
use dgm_format::{LocalId, Position, Role};

use crate::Outcome;
use crate::control::{Control, ThreadId};
use crate::evaluate::Loaded;
use crate::values::{Container, Variable};

pub struct Inspector<'a, 'vm> {
    pub control: &'a Control,
    pub thread: ThreadId,
    pub paused: Paused<'vm>,
    pub moment: Moment<'vm, ValueRef<'vm>>,
    pub loaded: &'a mut Loaded,
    /// Copies of the values that the user may yet open. They go before the thread goes on.
    pub values: Vec<Value<'vm>>,
}

pub struct Call {
    pub name: String,
    pub location: Location,
    /// Its position in the program's files. `None` for code without sources.
    pub file: Option<usize>,
}

/// A frame whose function has sources.
#[derive(Clone, Copy)]
pub struct Mapped<'a, 'vm> {
    pub frame: Frame<'vm>,
    pub package: usize,
    pub map: &'a FunctionMap,
}

impl<'a> Mapped<'a, '_> {
    pub fn scope(self) -> Option<&'a Scope> {
        self.map.scopes.get((*self.map.scope_of.get(self.frame.instruction())?)?)
    }

    /// Whether the code has got past a variable's declaration.
    pub fn has_passed(self, variable: &Named) -> bool {
        self.scope().is_none_or(|scope| variable.declared.end <= scope.point.start)
    }
}

/// A name, and its value unless that has ended.
type Listed<'vm> = (String, Option<Value<'vm>>);

impl<'a, 'vm> Inspector<'a, 'vm> {
    pub fn new(
        control: &'a Control,
        thread: ThreadId,
        paused: Paused<'vm>,
        moment: Moment<'vm, ValueRef<'vm>>,
        loaded: &'a mut Loaded,
    ) -> Self {
        Self { control, thread, paused, moment, loaded, values: Vec::new() }
    }

    /// Some of the calls, counted from the innermost, and how many there are.
    pub fn calls(&self, range: Range<usize>) -> (Vec<Call>, usize) {
        let call = |frame: Frame| match frame.trace_line() {
            TraceLine::Call { function, at } => Some(Call {
                name: function.unwrap_or_else(|| "<top level>".into()),
                file: self.control.program.file_of(&at),
                location: at,
            }),
            TraceLine::Omitted(_) => None,
        };
        let calls = self.paused.frames().skip(range.start).take(range.len()).filter_map(call);
        (calls.collect(), self.paused.frames().count())
    }

    /// The innermost call that has sources, or else the innermost.
    pub fn first_own_frame(&self) -> usize {
        self.paused.frames().position(|frame| self.mapped(frame).is_some()).unwrap_or(0)
    }

    pub fn start_of_step(&self) -> Outcome<(Depth, u32)> {
        let frame = self.frame(0)?;
        let line = match self.moment {
            Moment::Statement(number) => self.control.program.statements[number as usize].line,
            _ => self.mapped(frame).and_then(Mapped::scope).map_or(0, |scope| scope.line),
        };
        self.paused.depth().map(|depth| (depth, line)).ok_or_else(no_frame)
    }

    pub fn frame(&self, index: usize) -> Outcome<Frame<'vm>> {
        self.paused.frames().nth(index).ok_or_else(no_frame)
    }

    pub fn mapped(&self, frame: Frame<'vm>) -> Option<Mapped<'a, 'vm>> {
        let catalog = self.paused.catalog();
        let (package, map) =
            self.control.program.function(&catalog.functions[frame.function()].header.symbol)?;
        Some(Mapped { frame, package, map })
    }

    /// The entry file keeps in its own frame the variables that no function uses.
    pub fn top_level(&self) -> Option<Mapped<'a, 'vm>> {
        self.mapped(self.paused.frames().last()?)
    }

    pub fn variables(&mut self, container: Container, range: Range<usize>) -> Outcome<Vec<Variable>> {
        let listed = match container {
            Container::Value { index, skipped } => return self.parts(index, skipped, range),
            Container::Locals(frame) => self.locals(self.frame(frame)?, frame == 0),
            Container::Globals(frame) => self.globals(self.frame(frame)?, false),
        };
        let listed = listed.map_err(|_| "there is no memory for copies of the variables")?;
        let variable = |(name, value): Listed<'vm>| match value {
            Some(value) => self.variable(name, value, crate::values::SUMMARY),
            None => Variable::note(name, "<ended at its last use>"),
        };
        Ok(listed.into_iter().skip(range.start).take(range.len()).map(variable).collect())
    }

    fn locals(&self, frame: Frame<'vm>, is_innermost: bool) -> Result<Vec<Listed<'vm>>, Trap> {
        let Some(mapped) = self.mapped(frame) else { return Ok(Vec::new()) };
        let is_top_level = self.paused.catalog().functions[frame.function()].role == Role::TopLevel;
        let mut listed = if is_top_level { self.globals(frame, true)? } else { Vec::new() };
        for &local in mapped.scope().map_or(&[][..], |scope| &scope.visible) {
            if let Some((_, named)) = mapped.map.locals.iter().find(|(id, _)| *id == local) {
                listed.retain(|(hidden, _)| *hidden != named.name);
                listed.push((named.name.to_string(), frame.local(local)?));
            }
        }
        if let (Moment::Return(Some(result)), true) = (self.moment, is_innermost) {
            listed.insert(0, ("(returned)".into(), Some(result.to_value()?)));
        }
        Ok(listed)
    }

    /// The top-level variables of a frame's package, or just of its file, whose lines have run.
    fn globals(&self, frame: Frame<'vm>, is_file_only: bool) -> Result<Vec<Listed<'vm>>, Trap> {
        let program = &self.control.program;
        let package = self.mapped(frame).map_or(program.own_package(), |mapped| mapped.package);
        let catalog = self.paused.catalog();
        let here = catalog.functions[frame.function()].header.clone();
        let own = catalog.globals.iter().filter(|(_, global)| {
            global.header.symbol.package == program.package_name(package)
                && (!is_file_only || global.header.file == here.file)
        });
        let own = Vec::from_iter(own.map(|(id, global)| (id, global.header.clone())));
        drop(catalog);

        let mut found = Vec::new();
        for (id, header) in own {
            let is_near = header.symbol.module == here.symbol.module;
            let name = if is_near { header.symbol.name.to_string() } else { header.symbol.to_string() };
            let Position { line, column } = header.position;
            found.extend(
                self.paused.global(id)?.map(|value| ((header.file.0, line, column), (name, Some(value)))),
            );
        }
        if let Some(top) = self.top_level().filter(|top| top.package == package) {
            let file = self.paused.catalog().functions[top.frame.function()].header.file;
            let variables = top.map.locals.iter().filter(|(_, named)| named.is_top_level);
            for &(local, ref named) in variables {
                found.extend(
                    self.top_level_variable(top, local, named)?
                        .map(|(at, it)| ((file.0, at.line, at.column), it)),
                );
            }
        }
        found.sort_by_key(|(place, _)| *place);
        Ok(found.into_iter().map(|(_, listed)| listed).collect())
    }

    fn top_level_variable(
        &self,
        top: Mapped<'a, 'vm>,
        local: LocalId,
        named: &Named,
    ) -> Result<Option<(dargon_compiler::source::Location, Listed<'vm>)>, Trap> {
        let (value, program) = (top.frame.local(local)?, &self.control.program);
        let entry = program.entry_file().filter(|_| value.is_some() || top.has_passed(named));
        Ok(entry.map(|file| {
            (program.files[file].source.location(named.declared.start), (named.name.to_string(), value))
        }))
    }
}

fn no_frame() -> String {
    "there is no such call under way".into()
}
