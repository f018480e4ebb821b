//! Writes a random program as Dargon source.

use crate::program::{
    Expression, Form, Function, Handling, Mode, Place, Program, Revision, Statement, Variable,
};
use crate::types::{FIXED_LENGTH, Type};
use crate::value::{Step, joined};

const PRELUDE: &str = "\
record Duo<A, B> { A f0; B f1; }
fun same<T>(T value : T) = value;
fun swap<T>(ref var T a, ref var T b) { const held = a; a = b; b = held; }
fun show<T>(T value) { println([value]); }
fun through<T>(T value, fun(T : T) f : T) = f(value);
var flipped = false;
fun flip(: bool) { flipped = not flipped; return flipped; }
";

pub fn render(program: &Program) -> String {
    let mut renderer = Renderer::default();
    let statements = renderer.statements(&program.statements);
    let types = joined(program.types.iter().enumerate().map(|(id, ty)| declaration(id, ty)), "\n");
    format!("{PRELUDE}{types}\n{}{statements}\n", renderer.top_level_functions)
}

fn declaration(id: usize, ty: &Type) -> String {
    let meaning = match ty {
        Type::Record(fields) => {
            let fields = fields.iter().enumerate().map(|(at, field)| format!("T{field} f{at};"));
            return format!("record T{id} {{ {} }}", joined(fields, " "));
        }
        Type::Integer(name) => name.to_string(),
        Type::Str => "str".to_string(),
        Type::List(element) => format!("T{element}[*]"),
        Type::Fixed(element) => format!("T{element}[{FIXED_LENGTH}]"),
        Type::Map { key, value } => format!("[T{key}:T{value}]"),
        Type::Maybe(inner) => format!("T{inner}?"),
        Type::Duo(fields) => format!("Duo<T{}, T{}>", fields[0], fields[1]),
        Type::Union(members) => joined(members.iter().map(|member| format!("T{member}")), "|"),
    };
    format!("alias T{id} = {meaning};")
}

#[derive(Default)]
struct Renderer {
    top_level_functions: String,
}

impl Renderer {
    fn statements(&mut self, statements: &[Statement]) -> String {
        joined(statements.iter().map(|statement| self.statement(statement)), "\n")
    }

    fn block(&mut self, statements: &[Statement]) -> String {
        braced(&self.statements(statements))
    }

    fn statement(&mut self, statement: &Statement) -> String {
        match statement {
            Statement::Declare(Variable { id, ty, mode }, value) => {
                let keyword = if *mode == Mode::Const { "const" } else { "var" };
                format!("{keyword} T{ty} v{id} = {};", expression(value))
            }
            Statement::Define(function, arguments) => {
                format!(
                    "{}show<T{}>({});",
                    self.function(function),
                    function.output,
                    call(function, arguments)
                )
            }
            Statement::Assign(target, value) => {
                format!("{}{} = {};", guard(target), place(target), expression(value))
            }
            Statement::Revise(revision) => self.revision(revision),
            Statement::Increase(target, value) => format!("{} += {};", place(target), expression(value)),
            Statement::Add(list, item) => format!("arrayAdd({}, {});", place(list), expression(item)),
            Statement::Pop(list) => format!("arrayPop({});", place(list)),
            Statement::Remove(map, key) => format!("println(mapRem({}, {key}) is error);", place(map)),
            Statement::Swap(a, b) => format!("swap<T{}>({}, {});", a.ty, place(a), place(b)),
            Statement::Print(ty, value) => format!("show<T{ty}>({});", expression(value)),
            Statement::Compare(a, b) => format!("println({} eq {});", place(a), place(b)),
            Statement::Borrow(name, target, body) => {
                let body = format!("{} = {};\n{}", parameter(name), place(target), self.statements(body));
                format!("{}{}", guard(target), braced(&body))
            }
            Statement::Each(Variable { id, mode, .. }, collection, body) => {
                let keywords = match mode {
                    Mode::Const => "",
                    Mode::Copy => "copy var ",
                    Mode::Reference => "var ",
                };
                format!("loop(at, {keywords}v{id} : {}) {}", place(collection), self.block(body))
            }
            Statement::Twice(body) => format!("loop(pass = 1 to 2) {}", self.block(body)),
            Statement::Branch(then, otherwise) => {
                format!("if(flip()) {} else {}", self.block(then), self.block(otherwise))
            }
            Statement::Defer(body) => format!("defer {}", self.block(body)),
            Statement::Throw => "throw error {message = \"no\"};".to_string(),
            Statement::Fault => "assert(same(false));".to_string(),
            Statement::Stop => "stop;".to_string(),
            Statement::Skip => "skip;".to_string(),
            Statement::Return(value) => format!("return {};", expression(value)),
        }
    }

    fn revision(&mut self, Revision { target, function, is_new, arguments, handling }: &Revision) -> String {
        let declaration = if *is_new { self.function(function) } else { String::new() };
        let (ty, target, called) = (target.ty, place(target), call(function, arguments));
        let statement = match handling {
            Handling::Plain => format!("{target} = {called};"),
            Handling::ThroughTuple => format!("({target}, _) = ({called}, 0);"),
            Handling::Fallback => format!("{target} = {called} ?? {target};"),
            Handling::Report => {
                format!(
                    "try(const result = {called}) {{ {target} = result; }} else {{ show<T{ty}>({target}); }}"
                )
            }
            Handling::PassOn => format!("{target} = try {called};"),
            Handling::PassOnFromCallback => {
                let called = called.replacen(&format!("({target}"), "(held", 1);
                format!("{target} = through<T{ty}>({target}, fun(T{ty} held : T{ty}) = try {called});")
            }
        };
        declaration + &statement
    }

    fn function(&mut self, function: &Function) -> String {
        let Function { id, output, .. } = function;
        let parameters = joined(function.parameters.iter().map(parameter), ", ");
        let mark = if function.throws { "!" } else { "" };
        let rest = format!("({parameters} : T{output}{mark}) {}", self.block(&function.body));
        match function.form {
            Form::Literal => format!("const g{id} = same(fun{rest});\n"),
            Form::Nested => format!("fun g{id}{rest}\n"),
            Form::TopLevel => {
                self.top_level_functions += &format!("fun g{id}{rest}\n");
                String::new()
            }
        }
    }
}

fn braced(lines: &str) -> String {
    format!("{{\n\t{}\n}}", lines.replace('\n', "\n\t"))
}

fn parameter(Variable { id, ty, mode }: &Variable) -> String {
    let keywords = match mode {
        Mode::Const => "const",
        Mode::Copy => "copy var",
        Mode::Reference => "ref var",
    };
    format!("{keywords} T{ty} v{id}")
}

fn guard(place: &Place) -> String {
    let tests = place.narrowings().map(|(steps, member)| format!("if({} is T{member}) ", path(place, steps)));
    tests.collect()
}

fn place(place: &Place) -> String {
    path(place, &place.steps)
}

fn path(place: &Place, steps: &[Step]) -> String {
    let steps = steps.iter().map(|step| match step {
        Step::Index(at) => format!("[{}]", at + 1),
        Step::Key(key) => format!("[{key}]"),
        Step::Field(at) => format!(".f{at}"),
        Step::Unwrap => "!".to_string(),
        Step::Narrow(_) => String::new(),
    });
    format!("v{}{}", place.variable.id, joined(steps, ""))
}

fn call(function: &Function, arguments: &[Expression]) -> String {
    format!("g{}({})", function.id, joined(arguments.iter().map(expression), ", "))
}

fn expression(value: &Expression) -> String {
    match value {
        Expression::Scalar(value) => value.to_string(),
        Expression::Read(source) => place(source),
        Expression::Join(left, right) => format!("{} + {}", expression(left), expression(right)),
        Expression::Interpolation(left, right) => {
            format!("\"{{{}}}{{{}}}\"", expression(left), expression(right))
        }
        Expression::Array(items) => format!("[{}]", joined(items.iter().map(expression), ", ")),
        Expression::Map(entries) if entries.is_empty() => "[:]".to_string(),
        Expression::Map(entries) => {
            format!("[{}]", joined(entries.iter().map(|(key, v)| format!("{key}: {}", expression(v))), ", "))
        }
        Expression::Record(fields) => {
            let fields = fields.iter().enumerate().map(|(at, v)| format!("f{at} = {}", expression(v)));
            format!("{{{}}}", joined(fields, ", "))
        }
        Expression::Maybe(None) => "none".to_string(),
        Expression::Maybe(Some(inner)) | Expression::Member(_, inner) => expression(inner),
        Expression::Same(ty, inner) => format!("same<T{ty}>({})", expression(inner)),
        Expression::Call(function, arguments) => call(function, arguments),
    }
}
