//! Bytecode as source text: each function with a `vm` block for its body.

mod constants;
mod names;

use std::collections::VecDeque;
use std::fmt;

use foldhash::HashSet;

use crate::{
    Body, Catalog, Code, Constraint, FileId, Function, FunctionId, Id, Instruction, Label, LocalId,
    LocalKind, Passing, Role, TypeId, TypeParam,
};
use constants::quoted;
use names::Names;

/// A function literal is shown where it is made, unless that is indented further than this.
const DEEPEST: usize = 40;

type SourceLine<'a> = &'a dyn Fn(FileId, u32) -> Option<String>;

/// A listing of functions, which need not have been verified.
pub struct Disassembly<'a> {
    catalog: &'a Catalog,
    functions: Vec<FunctionId>,
    source_line: Option<SourceLine<'a>>,
}

impl Catalog {
    /// One function, with the literals in it.
    pub fn disassemble(&self, function: FunctionId) -> Disassembly<'_> {
        self.disassemble_all(vec![function])
    }

    /// In the order of their source.
    pub fn disassemble_all(&self, mut functions: Vec<FunctionId>) -> Disassembly<'_> {
        functions.sort_by_key(|&id| {
            let Function { header, role, .. } = &self.functions[id];
            let path = &self.files[header.file].path;
            (
                *role == Role::Literal,
                path,
                *role == Role::TopLevel,
                header.position.line,
                header.position.column,
            )
        });
        Disassembly { catalog: self, functions, source_line: None }
    }
}

impl<'a> Disassembly<'a> {
    /// Shows each line's number above its instructions, with its text where `source_line` has it.
    pub fn with_lines(self, source_line: SourceLine<'a>) -> Self {
        Self { source_line: Some(source_line), ..self }
    }
}

impl fmt::Display for Disassembly<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { catalog, ref functions, source_line } = *self;
        let file = |id| catalog.functions[id].header.file;
        let has_several_files = functions.iter().any(|&id| file(id) != file(functions[0]));
        let (pending, shown, reserved) = (functions.clone().into(), HashSet::default(), HashSet::default());
        let mut writer = Writer { catalog, source_line, out, pending, shown, reserved };
        let mut last_file = None;
        while let Some(id) = writer.pending.pop_front() {
            if !writer.shown.insert(id) {
                continue;
            }
            if last_file.is_some() {
                writeln!(writer.out)?;
            }
            if last_file.replace(file(id)) != Some(file(id)) && has_several_files {
                writeln!(writer.out, "# file {}\n", quoted(&catalog.files[file(id)].path))?;
            }
            writer.reserved = catalog.outer_words(id);
            writer.function(id, None, "")?;
        }
        Ok(())
    }
}

struct Writer<'a, 'f> {
    catalog: &'a Catalog,
    source_line: Option<SourceLine<'a>>,
    out: &'a mut fmt::Formatter<'f>,
    pending: VecDeque<FunctionId>,
    shown: HashSet<FunctionId>,
    /// What no local of the current function may be called.
    reserved: HashSet<String>,
}

impl Writer<'_, '_> {
    /// With `outer`, it is a literal in that function, and starts in the middle of a line.
    fn function(&mut self, id: FunctionId, outer: Option<&Names>, indent: &str) -> fmt::Result {
        let function = &self.catalog.functions[id];
        if let Body::Extern(external) = &function.body {
            write!(self.out, "extern {} {}", quoted(&external.library), self.heading(id, None, false))?;
            if external.symbol != function.header.symbol.name {
                write!(self.out, " = {}", quoted(&external.symbol))?;
            }
            return writeln!(self.out, ";");
        }
        let Body::Code(code) = &function.body else {
            let remark = if function.body == Body::Native { " # native" } else { "" };
            return writeln!(self.out, "{};{remark}", self.heading(id, None, outer.is_some()));
        };
        let names = Names::new(self.catalog, function, code, &self.reserved, outer);
        if function.role == Role::TopLevel {
            writeln!(self.out, "# top level")?;
            return self.block(function, code, &names, indent);
        }
        writeln!(self.out, "{} {{", self.heading(id, Some(&names), outer.is_some()))?;
        let captures =
            names.locals.as_slice().iter().skip(function.params.len()).take(code.captures as usize);
        if outer.is_none() && code.captures > 0 {
            writeln!(self.out, "{indent}\t# captures {}", listed(captures.cloned()))?;
        }
        self.block(function, code, &names, &format!("{indent}\t"))?;
        writeln!(self.out, "{indent}}}")
    }

    fn heading(&self, id: FunctionId, names: Option<&Names>, is_in_place: bool) -> String {
        let catalog = self.catalog;
        let Function { header, role, type_params, params, result, body } = &catalog.functions[id];
        let name = match role {
            Role::Test => return format!("test {}", quoted(&header.symbol.name)),
            _ if is_in_place => String::new(),
            Role::Literal => format!(" {}{}", catalog.function_text(id), declared(type_params)),
            Role::Named | Role::TopLevel => format!(" {}{}", header.symbol.name, declared(type_params)),
        };
        let params = listed(params.iter().enumerate().map(|(index, param)| {
            let local = LocalId::from_index(index);
            let mode = match (param.passing, body) {
                _ if param.plain_var => "var ",
                (Passing::Reference, _) => "ref var ",
                (_, Body::Code(code))
                    if code.locals.get(local).is_some_and(|it| it.kind != LocalKind::Const) =>
                {
                    "copy var "
                }
                _ => "",
            };
            let name =
                names.and_then(|names| names.locals.get(local)).map_or(param.name.as_str(), String::as_str);
            let default = param.default.map(|value| format!(" = {}", catalog.constant_text(value)));
            let is_last_fixed = matches!(body, Body::Extern(it) if it.fixed_params == Some(index as u32 + 1));
            let (ty, ellipsis) =
                (catalog.qualified_type_text(param.ty), if is_last_fixed { ", ..." } else { "" });
            format!("{mode}{ty} {name}{}{ellipsis}", default.unwrap_or_default())
        }));
        match *result {
            result if catalog.types.has_output(result) => {
                let inside = format!("{params} : {}", catalog.qualified_type_text(result));
                format!("fun{name}({})", inside.trim_start())
            }
            TypeId::VOID => format!("fun{name}({params})"),
            _ => format!("fun!{name}({params})"),
        }
    }

    fn block(&mut self, function: &Function, code: &Code, names: &Names, indent: &str) -> fmt::Result {
        writeln!(self.out, "{indent}vm {{")?;
        for (id, local) in code.locals.since(function.params.len() + code.captures as usize) {
            let kind = match local.kind {
                LocalKind::Const => "const",
                LocalKind::Var | LocalKind::SharedVar => "var",
                LocalKind::Reference | LocalKind::SharedReference => "ref var",
            };
            let ty = self.catalog.qualified_type_text(local.ty);
            writeln!(self.out, "{indent}\t{kind} {ty} {}", names.locals[id])?;
        }
        for cleanup in &code.cleanups {
            let [handler, covers] = [&cleanup.handler, &cleanup.covers]
                .map(|range| format!("{} to {}", names.label(range.start), names.label(range.end)));
            writeln!(self.out, "{indent}\tdefer {handler} over {covers}")?;
        }

        let mut shown_line = None;
        for pc in 0..=code.instructions.len() {
            if names.has_label(Label::from_index(pc)) {
                writeln!(self.out, "{indent}{}:", names.label(Label::from_index(pc)))?;
            }
            let Some(instruction) = code.instructions.get(pc) else { break };
            let line = code.positions.get(pc).map_or(0, |position| position.line);
            if let Some(source_line) = self.source_line.filter(|_| shown_line.replace(line) != Some(line)) {
                match source_line(function.header.file, line) {
                    Some(text) => writeln!(self.out, "{indent}\t# {line}: {}", shortened(text.trim()))?,
                    None => writeln!(self.out, "{indent}\t# line {line}")?,
                }
            }
            self.instruction(instruction, names, &format!("{indent}\t"))?;
        }
        writeln!(self.out, "{indent}}}")
    }

    fn instruction(&mut self, instruction: &Instruction, names: &Names, indent: &str) -> fmt::Result {
        if let Instruction::Closure(callee) = instruction
            && self.catalog.functions[callee.function].role == Role::Literal
        {
            if indent.len() < DEEPEST && self.shown.insert(callee.function) {
                write!(self.out, "{indent}closure ")?;
                return self.function(callee.function, Some(names), indent);
            }
            self.pending.push_back(callee.function);
        }
        writeln!(self.out, "{indent}{}", names.instruction(instruction))
    }
}

fn declared(type_params: &[TypeParam]) -> String {
    angled(type_params.iter().map(|param| match param.constraint {
        Constraint::Any => param.name.to_string(),
        constraint => format!("{}: {}", param.name, constraint.name()),
    }))
}

/// A line may be shown many times, so a very long one is cut.
fn shortened(line: &str) -> String {
    const LONGEST: usize = 160;
    if line.len() <= LONGEST {
        line.into()
    } else {
        format!("{}…", &line[..line.floor_char_boundary(LONGEST)])
    }
}

fn listed(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(", ")
}

fn angled(items: impl ExactSizeIterator<Item = String>) -> String {
    if items.len() == 0 { String::new() } else { format!("<{}>", listed(items)) }
}
