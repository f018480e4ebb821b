//! Bytecode in the syntax of `vm` blocks.

use std::collections::BTreeSet;
use std::fmt::{self, Write};

use foldhash::{HashMap, HashSet};

use crate::{
    Align, Body, Callee, Catalog, Code, ConstantId, FileId, FormatSpec, Function, FunctionId, Id,
    Instruction, Label, Length, Literal, LocalId, LocalKind, Operand, Passing, Role, Style, Table, Type,
    TypeId, Variable,
};

/// A listing of one function, which must have been verified.
pub struct Disassembly<'a> {
    catalog: &'a Catalog,
    function: &'a Function,
    source_line: Option<&'a dyn Fn(FileId, u32) -> Option<String>>,
}

impl Catalog {
    pub fn disassemble(&self, function: FunctionId) -> Disassembly<'_> {
        Disassembly { catalog: self, function: &self.functions[function], source_line: None }
    }
}

impl<'a> Disassembly<'a> {
    /// Shows each line's number above its instructions, with its text where `source_line` has it.
    pub fn with_lines(self, source_line: &'a dyn Fn(FileId, u32) -> Option<String>) -> Self {
        Self { source_line: Some(source_line), ..self }
    }
}

impl fmt::Display for Disassembly<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.heading())?;
        let code = match &self.function.body {
            Body::Code(code) => code,
            Body::Native => return writeln!(out, "; # native"),
            Body::Absent => return writeln!(out, ";"),
        };
        writeln!(out, " {{")?;
        let names = Names::new(self.catalog, code);
        for (id, local) in code.locals.since(self.function.params.len()) {
            let is_capture = id.index() < self.function.params.len() + code.captures as usize;
            let kind = match local.kind {
                LocalKind::Const => "const",
                LocalKind::Var => "var",
                LocalKind::Reference => "ref var",
                LocalKind::SharedVar => "shared var",
                LocalKind::SharedReference => "shared ref var",
            };
            let (ty, name) = (self.catalog.type_text(local.ty), &names.locals[id]);
            writeln!(out, "\t# {}{kind} {ty} {name}", if is_capture { "captures " } else { "" })?;
        }
        for cleanup in &code.cleanups {
            let [start, end, handler] = [cleanup.covers.start, cleanup.covers.end, cleanup.handler.start]
                .map(|label| names.label(label));
            writeln!(out, "\t# leaving {start} to {end} runs {handler}")?;
        }

        let mut shown_line = None;
        for pc in 0..=code.instructions.len() {
            if let Some(number) = names.labels.get(&Label::from_index(pc)) {
                writeln!(out, "L{number}:")?;
            }
            let Some(instruction) = code.instructions.get(pc) else { break };
            let line = code.positions[pc].line;
            if let Some(source_line) = self.source_line.filter(|_| shown_line.replace(line) != Some(line)) {
                match source_line(self.function.header.file, line) {
                    Some(text) => writeln!(out, "\t# {line}: {}", text.trim())?,
                    None => writeln!(out, "\t# line {line}")?,
                }
            }
            writeln!(out, "\t{}", names.instruction(instruction))?;
        }
        writeln!(out, "}}")
    }
}

impl Disassembly<'_> {
    fn heading(&self) -> String {
        let Function { header, role, type_params, params, result, .. } = self.function;
        match role {
            Role::TopLevel => {
                return format!("top level of {}", quoted(&self.catalog.files[header.file].path));
            }
            Role::Test => return format!("test {}", quoted(&header.symbol.name)),
            Role::Named | Role::Literal => {}
        }
        let type_params = angled(type_params.iter().map(|param| param.name.to_string()));
        let params = listed(params.iter().map(|param| {
            let mode = if param.passing == Passing::Reference { "ref var " } else { "" };
            format!("{mode}{} {}", self.catalog.type_text(param.ty), param.name)
        }));
        let name = self.catalog.function_text(self.function);
        match *result {
            result if self.catalog.types.has_output(result) => {
                let inside = format!("{params} : {}", self.catalog.type_text(result));
                format!("fun {name}{type_params}({})", inside.trim_start())
            }
            TypeId::VOID => format!("fun {name}{type_params}({params})"),
            _ => format!("fun! {name}{type_params}({params})"),
        }
    }
}

struct Names<'a> {
    catalog: &'a Catalog,
    /// A local that has no name, or an earlier one's, gets its number.
    locals: Table<LocalId, String>,
    labels: HashMap<Label, usize>,
}

impl<'a> Names<'a> {
    fn new(catalog: &'a Catalog, code: &Code) -> Self {
        let mut taken = HashSet::from_iter([""]);
        let locals = code.locals.iter().map(|(id, local)| match taken.insert(&local.name) {
            true => local.name.to_string(),
            false => format!("{}_{}", local.name, id.0),
        });
        let bounds = code.cleanups.iter().flat_map(|c| [c.covers.start, c.covers.end, c.handler.start]);
        let labels: BTreeSet<_> =
            code.instructions.iter().filter_map(Instruction::target).chain(bounds).collect();
        Self { catalog, locals: locals.collect(), labels: labels.into_iter().zip(1..).collect() }
    }

    fn label(&self, label: Label) -> String {
        format!("L{}", self.labels[&label])
    }

    fn instruction(&self, instruction: &Instruction) -> String {
        let operands = instruction.operands().into_iter().map(|operand| self.operand(operand));
        let text = format!("{} {}", instruction.mnemonic(), listed(operands.filter(|text| !text.is_empty())));
        text.trim_end().into()
    }

    fn operand(&self, operand: Operand) -> String {
        match operand {
            Operand::Constant(constant) => self.catalog.typed_constant_text(constant),
            Operand::Local(local) | Operand::Variable(Variable::Local(local)) => {
                // Code that cannot be reached is not verified.
                self.locals.get(local).cloned().unwrap_or_else(|| format!("_{}", local.0))
            }
            Operand::Variable(Variable::Global(id)) => self.catalog.globals[id].header.symbol.to_string(),
            Operand::Label(label) => self.label(label),
            Operand::Type(ty) => self.catalog.type_text(ty),
            Operand::Field(name) => name.into(),
            Operand::Fields(names) => names.join(", "),
            Operand::Count(count) => count.to_string(),
            Operand::Operator(operator) => operator.instruction().mnemonic().into(),
            Operand::Callee(Callee { function, type_args }) => {
                let type_args = angled(type_args.iter().map(|&ty| self.catalog.type_text(ty)));
                self.catalog.function_text(&self.catalog.functions[function]) + &type_args
            }
            Operand::Builtin(builtin) => builtin.name().into(),
            Operand::Format(spec) => quoted(&spec.to_string()),
        }
    }
}

impl Catalog {
    fn function_text(&self, function: &Function) -> String {
        let position = function.header.position;
        match function.role {
            Role::Literal => format!("fun@{}:{}", position.line, position.column),
            _ => function.header.symbol.to_string(),
        }
    }

    /// With its type, unless the literal alone would have that type.
    fn typed_constant_text(&self, id: ConstantId) -> String {
        let constant = self.constant(id);
        let plain =
            matches!(constant.ty, TypeId::BOOL | TypeId::CHAR | TypeId::INT | TypeId::REAL | TypeId::STR);
        match constant.literal {
            Literal::Member(_) | Literal::Function(_) => self.constant_text(id),
            _ if plain && constant.literal != Literal::Default => self.constant_text(id),
            _ => format!("{} as {}", self.constant_text(id), self.type_text(constant.ty)),
        }
    }

    /// In source syntax. A long array, map or record is cut short with `…`.
    pub fn constant_text(&self, id: ConstantId) -> String {
        let mut text = String::new();
        self.write_constant(&mut text, id).expect("writing to a string cannot fail");
        text
    }

    fn write_constant(&self, out: &mut String, mut id: ConstantId) -> fmt::Result {
        const LONGEST: usize = 200;
        while let Literal::Wrapped(inner) = self.constant(id).literal {
            id = inner;
        }
        let constant = self.constant(id);
        let brackets = match &constant.literal {
            Literal::Default => return out.write_str(self.default_text(constant.ty)),
            Literal::Bool(value) => return write!(out, "{value}"),
            Literal::Char(value) => return write!(out, "'{}'", escaped(&value.to_string(), '\'')),
            Literal::Int(value) => return write!(out, "{value}"),
            Literal::Real(bits) if constant.ty == TypeId::REAL => {
                return write!(out, "{:?}", f64::from_bits(*bits) as f32);
            }
            Literal::Real(bits) => return write!(out, "{:?}", f64::from_bits(*bits)),
            Literal::Str(text) => return out.write_str(&quoted(text)),
            Literal::Member(name) => return write!(out, "{}.{name}", self.type_text(constant.ty)),
            Literal::Function(id) => return out.write_str(&self.function_text(&self.functions[*id])),
            Literal::Map(entries) if entries.is_empty() => return out.write_str("[:]"),
            Literal::Record(_) => ['{', '}'],
            Literal::Array(_) | Literal::Map(_) | Literal::Wrapped(_) => ['[', ']'],
        };
        out.push(brackets[0]);
        for (index, part) in constant.literal.parts().into_iter().enumerate() {
            match constant.literal {
                Literal::Map(_) if index % 2 == 1 => out.push_str(": "),
                _ if index > 0 => out.push_str(", "),
                _ => {}
            }
            if out.len() > LONGEST {
                out.push('…');
                break;
            }
            if let Literal::Record(fields) = &constant.literal {
                write!(out, "{} = ", fields[index].0)?;
            }
            self.write_constant(out, part)?;
        }
        out.write_char(brackets[1])
    }

    fn default_text(&self, ty: TypeId) -> &'static str {
        match self.types[ty] {
            Type::Maybe(_) | Type::Fun(_) => "none",
            Type::Map(..) => "[:]",
            Type::Array(_, Length::Any | Length::Resizable) => "[]",
            Type::Record(..) | Type::Error => "{}",
            _ => "default",
        }
    }
}

/// As it is written after the `:` of an interpolation.
impl fmt::Display for FormatSpec {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(align) = self.align {
            if self.fill != ' ' {
                out.write_char(self.fill)?;
            }
            out.write_char(match align {
                Align::Left => '<',
                Align::Centre => '^',
                Align::Right => '>',
            })?;
        }
        write!(out, "{}{}", if self.plus { "+" } else { "" }, if self.zero { "0" } else { "" })?;
        if self.width > 0 {
            write!(out, "{}", self.width)?;
        }
        if let Some(precision) = self.precision {
            write!(out, ".{precision}")?;
        }
        out.write_str(match self.style {
            Style::Plain => "",
            Style::LowerHex => "x",
            Style::UpperHex => "X",
            Style::Binary => "b",
            Style::Octal => "o",
            Style::Exponent => "e",
            Style::Quoted => "?",
        })
    }
}

fn listed(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(", ")
}

fn angled(items: impl ExactSizeIterator<Item = String>) -> String {
    if items.len() == 0 { String::new() } else { format!("<{}>", listed(items)) }
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", escaped(text, '"'))
}

fn escaped(text: &str, quote: char) -> String {
    let escape = |c: char| match c {
        _ if c == quote || c == '\\' || (c == '{' && quote == '"') => format!("\\{c}"),
        _ if c.is_control() => c.escape_debug().to_string(),
        _ => c.to_string(),
    };
    text.chars().map(escape).collect()
}
