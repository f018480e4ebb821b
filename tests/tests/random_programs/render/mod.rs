//! Writes a random program as source, one statement to a line, and tells each statement its line.

mod expressions;

use crate::evaluate::symbol;
use crate::program::{
    Block, Expression, Function, MatchForm, Mode, Pattern, Program, Signature, Statement, StatementKind,
    Variable,
};
use crate::types::{Constraint, MEMBERS, Type, field_id, joined};

pub fn render(program: &Program) -> String {
    let mut writer = Writer::default();
    writer.line("include arrays; include math;");
    writer
        .line(format!("enum E {{ {} }}", joined((0..MEMBERS).map(|position| format!("m{position}")), ", ")));
    writer.line("fun same<T>(T value : T) = value;");
    for record in &program.records {
        if let Type::Record(_, fields) = record {
            let fields = fields.iter().enumerate().map(|(at, field)| format!("{field} v{};", field_id(at)));
            writer.line(format!("record {record} {{ {} }}", joined(fields, " ")));
        }
    }
    writer.statements(&program.globals);
    for (index, function) in program.functions.iter().enumerate() {
        writer.function(&format!("fun f{index}"), function, "}");
    }
    writer.statements(&program.main);
    writer.text
}

#[derive(Default)]
struct Writer {
    text: String,
    lines: u32,
    depth: usize,
    /// How many are open. Each has its depth for a label.
    loops: usize,
}

impl Writer {
    fn line(&mut self, text: impl AsRef<str>) {
        self.text.extend([&"\t".repeat(self.depth), text.as_ref(), "\n"]);
        self.lines += 1;
    }

    fn statements(&mut self, block: &Block) {
        block
            .iter()
            .filter(|statement| !statement.tamed.get())
            .for_each(|statement| self.statement(statement));
    }

    fn block(&mut self, opening: impl AsRef<str>, body: &Block, closing: &str) {
        self.line(opening);
        self.depth += 1;
        self.statements(body);
        self.depth -= 1;
        self.line(closing);
    }

    /// `before` is `try `, or nothing.
    fn loop_block(&mut self, before: &str, head: String, body: &Block) {
        use StatementKind::{Declare, Defer, Define};
        let statements = Vec::from_iter(body.iter().filter(|statement| !statement.tamed.get()));
        let is_single =
            matches!(statements[..], [only] if !matches!(only.kind, Declare(..) | Define(..) | Defer(_)));
        let (opening, closing) = if is_single && head != "loop" { ("", "") } else { (" {", "}") };
        self.loops += 1;
        self.block(format!("l{}: {before}{head}{opening}", self.loops), body, closing);
        self.loops -= 1;
    }

    fn jump(&mut self, word: &str, inner_loops: usize) {
        match inner_loops {
            0 => self.line(format!("{word};")),
            _ => self.line(format!("{word} l{};", self.loops - inner_loops)),
        }
    }

    fn function(&mut self, start: &str, function: &Function, closing: &str) {
        self.block(format!("{start}{} {{", signature(&function.signature)), &function.body, closing);
    }

    fn statement(&mut self, statement: &Statement) {
        statement.line.set(self.lines + 1);
        match &statement.kind {
            // A constant that is set to a literal would be folded into the expressions that use it.
            StatementKind::Declare(variable @ Variable { mode: Mode::Const, .. }, value) => {
                self.line(format!("{} = {};", declared(variable), self.typed(value)));
            }
            // Its parts that have no names give their values no type.
            StatementKind::Declare(variable, value) if !variable.parts.is_empty() => {
                self.line(format!("{} = {};", declared(variable), self.typed(value)));
            }
            StatementKind::Declare(variable, value) => {
                self.line(format!("{} = {};", declared(variable), self.expected(value)));
            }
            StatementKind::Define(Variable { id, mode: Mode::Const, .. }, function) => {
                self.function(&format!("fun v{id}"), function, "}");
            }
            StatementKind::Define(variable, function) => {
                self.function(&format!("{} = fun", declared(variable)), function, "};");
            }
            StatementKind::Assign(place, None, value) => {
                self.line(format!("{} = {};", self.place(place), self.expected(value)));
            }
            StatementKind::Assign(place, Some(operator), value) => {
                let value = self.right_operand(*operator, value);
                self.line(format!("{} {}= {value};", self.place(place), symbol(*operator)));
            }
            StatementKind::AssignEach(places, tuple) => {
                let places = joined(places.iter().map(|place| self.place(place)), ", ");
                self.line(format!("({places}) = {};", self.expected(tuple)));
            }
            StatementKind::Add(list, item) => {
                self.line(format!("arrayAdd({}, {});", self.place(list), self.expected(item)));
            }
            StatementKind::Pop(list) => self.line(format!("println(arrayPop({}));", self.place(list))),
            StatementKind::RemoveKey(map, key) => {
                self.line(format!("println(mapRem({}, {}) is error);", self.place(map), self.expected(key)));
            }
            StatementKind::Print(value) => self.line(format!("println({});", self.typed(value))),
            StatementKind::Assert(condition) => {
                self.line(format!("if(not {}) fail(\"unexpected\");", self.typed(condition)));
            }
            StatementKind::If(condition, then, otherwise) => {
                self.block(format!("if({}) {{", self.typed(condition)), then, "}");
                if !otherwise.is_empty() {
                    self.block("else {", otherwise, "}");
                }
            }
            StatementKind::Match { form, subject, arms, otherwise } => {
                self.match_statement(*form, subject, arms, otherwise);
            }
            StatementKind::Catch(subject, [(value, success), (message, failure)]) => {
                self.block(
                    format!("try(const {} = {}) {{", names(value), self.declared_type(subject)),
                    success,
                    "}",
                );
                self.block(format!("else(e) {{ {} = e.message;", declared(message)), failure, "}");
            }
            StatementKind::Count { counter, bounds, body } => {
                let [first, last, step] = &**bounds;
                let (first, last) = (self.expected(first), self.expected(last));
                let step = self.right_operand(dgm_format::Operator::Div, step);
                self.loop_block(
                    "",
                    format!("loop({} = {first} to {last} by {step})", declared(counter)),
                    body,
                );
            }
            StatementKind::Each { key, value, collection, body } => {
                let can_throw = matches!(&collection.ty, Type::Function(_, result) if !result.is_data());
                let head = format!("loop({}, {} : {})", names(key), names(value), self.typed(collection));
                self.loop_block(if can_throw { "try " } else { "" }, head, body);
            }
            StatementKind::While { tests_first: true, condition, body } => {
                self.loop_block("", format!("loop if({})", self.typed(condition)), body);
            }
            StatementKind::While { condition, body, .. } => {
                self.loop_block("", "loop".into(), body);
                statement.line.set(self.lines + 1);
                self.line(format!("if({});", self.typed(condition)));
            }
            StatementKind::Defer(body) => self.block("defer {", body, "}"),
            StatementKind::Stop(inner) => self.jump("stop", *inner),
            StatementKind::Skip(inner) => self.jump("skip", *inner),
            StatementKind::Return(value) => self.line(format!("return {};", self.expected(value))),
            StatementKind::Throw(message) => self.line(format!("throw {};", self.expected(message))),
        }
    }

    fn match_statement(
        &mut self,
        form: MatchForm,
        subject: &Expression,
        arms: &[(Variable, Block)],
        rest: &Block,
    ) {
        if form == MatchForm::When {
            self.line(format!("when({}) {{", self.subject(subject)));
            for (variable, body) in arms {
                self.block(format!("is {} {{", with_types(variable, false)), body, "}");
            }
            return self.block("else {", rest, "} }");
        }
        let name = self.typed(subject);
        for (variable, body) in arms {
            let test = if matches!(subject.ty, Type::Maybe(_)) {
                "exists".into()
            } else {
                format!("is {}", variable.ty)
            };
            self.block(format!("if({name} {test}) {{ {} = {name};", declared(variable)), body, "} else");
        }
        self.block("{", rest, "}");
    }
}

fn declared(variable: &Variable) -> String {
    let mode = if variable.mode == Mode::Const { "const" } else { "var" };
    format!("{mode} {}", with_types(variable, false))
}

fn names(variable: &Variable) -> String {
    match &variable.parts[..] {
        [] => format!("v{}", variable.id),
        parts => format!(
            "({})",
            joined(
                parts.iter().map(|part| if let Pattern::Named(inner) = part {
                    names(inner)
                } else {
                    "_".into()
                }),
                ", "
            )
        ),
    }
}

/// In a parameter even a part that is ignored needs its type.
fn with_types(variable: &Variable, is_parameter: bool) -> String {
    let part = |(position, pattern): (usize, &Pattern)| match (pattern, variable.ty.field(position)) {
        (Pattern::Ignored, Some(ty)) if is_parameter => format!("{ty} _"),
        (Pattern::Ignored, _) => "_".into(),
        (Pattern::Named(inner) | Pattern::Case(inner), _) => with_types(inner, is_parameter),
        (Pattern::Equal(constant), _) => constant.to_string(),
    };
    match &variable.parts[..] {
        [] => format!("{} v{}", variable.ty, variable.id),
        parts => format!("({})", joined(parts.iter().enumerate().map(part), ", ")),
    }
}

fn signature(Signature { generic, parameters, result, .. }: &Signature) -> String {
    let generic = match generic {
        None => "",
        Some(Constraint::Any) => "<T>",
        Some(Constraint::Number) => "<T: number>",
        Some(Constraint::Integer) => "<T: integer>",
    };
    let parameter = |parameter: &Variable| match parameter.mode {
        Mode::Reference => format!("ref {}", declared(parameter)),
        Mode::Var => format!("copy {}", declared(parameter)),
        Mode::Const | Mode::Countdown => with_types(parameter, true),
    };
    format!("{generic}({} : {result})", joined(parameters.iter().map(parameter), ", "))
}
