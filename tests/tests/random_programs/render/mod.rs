//! Writes a random program as source, one statement to a line, and tells each statement its line.

mod expressions;

use crate::evaluate::symbol;
use crate::program::{
    Block, Expression, Function, MatchForm, Mode, Program, Signature, Statement, StatementKind, Variable,
};
use crate::types::{Constraint, Type, joined};

pub fn render(program: &Program) -> String {
    let mut writer = Writer::default();
    writer.line("include math;");
    writer.line("fun same<T>(T value : T) = value;");
    for record in &program.records {
        if let Type::Record(_, fields) = record {
            let fields = fields.iter().enumerate().map(|(at, field)| format!("{field} f{at};"));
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
                    format!("try(const v{} = {}) {{", value.id, self.declared_type(subject)),
                    success,
                    "}",
                );
                self.block(format!("else(e) {{ {} = e.message;", declared(message)), failure, "}");
            }
            StatementKind::Count { counter, bounds: [first, last, step], body } => {
                let (first, last) = (self.expected(first), self.expected(last));
                let step = self.right_operand(dgm_format::Operator::Div, step);
                self.block(
                    format!("loop({} = {first} to {last} by {step}) {{", declared(counter)),
                    body,
                    "}",
                );
            }
            StatementKind::Each { key, value, collection, body } => {
                self.block(
                    format!("loop(v{}, v{} : {}) {{", key.id, value.id, self.typed(collection)),
                    body,
                    "}",
                );
            }
            StatementKind::While { tests_first: true, condition, body } => {
                self.block(format!("loop if({}) {{", self.typed(condition)), body, "}");
            }
            StatementKind::While { condition, body, .. } => {
                self.block("loop {", body, "}");
                statement.line.set(self.lines + 1);
                self.line(format!("if({});", self.typed(condition)));
            }
            StatementKind::Defer(body) => self.block("defer {", body, "}"),
            StatementKind::Stop => self.line("stop;"),
            StatementKind::Skip => self.line("skip;"),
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
            self.line(format!("when({}) {{", self.declared_type(subject)));
            for (variable, body) in arms {
                self.block(format!("is {} v{} {{", variable.ty, variable.id), body, "}");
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

fn declared(Variable { id, ty, mode }: &Variable) -> String {
    format!("{} {ty} v{id}", if *mode == Mode::Const { "const" } else { "var" })
}

fn signature(Signature { generic, parameters, result }: &Signature) -> String {
    let generic = match generic {
        None => "",
        Some(Constraint::Any) => "<T>",
        Some(Constraint::Number) => "<T: number>",
        Some(Constraint::Integer) => "<T: integer>",
    };
    let parameter = |parameter: &Variable| match parameter.mode {
        Mode::Reference => format!("ref {}", declared(parameter)),
        Mode::Var => format!("copy {}", declared(parameter)),
        Mode::Const | Mode::Countdown => format!("{} v{}", parameter.ty, parameter.id),
    };
    format!("{generic}({} : {result})", joined(parameters.iter().map(parameter), ", "))
}
