//! What valid code parses to.

use crate::{TOUR, source, valid};
use dargon_compiler::source::Source;
use dargon_compiler::syntax::{self, tree::*};

/// An expression with `‹ ›` around every operation, and the kind of whatever could be two things.
fn shape(source: &Source, expression: &Expr) -> String {
    let of = |inner| shape(source, inner);
    let written = source.slice(expression.span);
    match &expression.kind {
        ExprKind::Binary { first, rest } => {
            let rest = rest.iter().map(|next| format!(" {} {}", next.operator.spelling(), of(&next.operand)));
            format!("‹{}{}›", of(first), rest.collect::<String>())
        }
        ExprKind::Postfix { base, operations } => {
            let operations = operations.iter().map(|operation| match &operation.kind {
                PostfixKind::Call { type_arguments, arguments } => {
                    let arguments: Vec<_> = arguments.iter().map(|argument| of(&argument.value)).collect();
                    format!(" call{}({})", "<>".repeat(type_arguments.len()), arguments.join(", "))
                }
                _ => format!(" {}", source.slice(operation.span)),
            });
            format!("‹{}{}›", of(base), operations.collect::<String>())
        }
        ExprKind::Unary { operator, operand } => format!("‹{} {}›", operator.spelling(), of(operand)),
        ExprKind::As { value, ty } => format!("‹{} as {}›", of(value), source.slice(ty.span)),
        ExprKind::Is { value, ty } => format!("‹{} is {}›", of(value), source.slice(ty.span)),
        ExprKind::Exists(value) => format!("‹{} exists›", of(value)),
        ExprKind::Try { value, .. } => format!("‹try {}›", of(value)),
        ExprKind::If(chain) => {
            let values = chain.branches.iter().map(|branch| &branch.body).chain(&chain.otherwise);
            format!("‹if {}›", values.map(of).collect::<Vec<_>>().join(" else "))
        }
        ExprKind::Function(literal) => match &literal.body {
            Body::Value(value) => format!("‹fun {}›", of(value)),
            Body::Block(_) => "fun".to_owned(),
        },
        ExprKind::Tuple(parts) => format!("‹tuple {}›", parts.iter().map(of).collect::<Vec<_>>().join(", ")),
        ExprKind::Evaluated(value) => format!("‹$ {}›", of(value)),
        ExprKind::Record(_) => "record".to_owned(),
        ExprKind::Block(block) => format!("block of {}", block.statements.len()),
        ExprKind::EmptyBraces => "empty".to_owned(),
        ExprKind::Type(_) => format!("type {written}"),
        ExprKind::Jump(_) => format!("jump {written}"),
        _ => written.to_owned(),
    }
}

#[track_caller]
fn expression(source: &Source) -> Expr {
    let (expression, diagnostics) = syntax::parse_expression(source, source.span(0..source.text().len()));
    assert_eq!(diagnostics, [], "{}", source.text());
    expression
}

#[track_caller]
fn assert_shapes(cases: &[(&str, &str)]) {
    for (written, expected) in cases {
        let source = source(written);
        assert_eq!(shape(&source, &expression(&source)), *expected, "{written}");
    }
}

fn statements(text: &str) -> Vec<StmtKind> {
    valid(&source(text)).statements.into_iter().map(|statement| statement.kind).collect()
}

#[test]
fn every_construct_parses() {
    let file = valid(&source(TOUR));
    assert_eq!(file.module().unwrap().path.to_string(), "harbour.ships");
    assert_eq!(file.includes().count(), 2);
    assert_eq!((file.statements.len(), file.comments.len()), (17, 4));
}

#[test]
fn precedence() {
    assert_shapes(&[
        ("a or b xor c and not d < e", "‹a or ‹b xor ‹c and ‹not ‹d < e›››››"),
        ("a eq b ?? c | d & e << f + g * h", "‹a eq ‹b ?? ‹c | ‹d & ‹e << ‹f + ‹g * h›››››››"),
        ("a * b + c >> d & e | f ?? g > h", "‹‹‹‹‹‹‹a * b› + c› >> d› & e› | f› ?? g› > h›"),
        ("a mod try -b ^ c! as int", "‹a mod ‹try ‹‹- ‹b ^ ‹c !››› as int›››"),
        ("2 ^ -n * 3", "‹‹2 ^ ‹- n›› * 3›"),
        ("try f() + 1", "‹‹try ‹f call()›› + 1›"),
        ("not a.b exists and c is int|str", "‹‹not ‹‹a .b› exists›› and ‹c is int|str››"),
        ("-a -> m.f(1) -> g + 1", "‹‹- ‹a -> m.f(1) -> g›› + 1›"),
        ("n as real -> sqrt", "‹‹n as real› -> sqrt›"),
        ("a--1", "‹a - ‹- 1››"),
    ]);
}

#[test]
fn chains_are_flat() {
    assert_shapes(&[
        ("a + b - c + d", "‹a + b - c + d›"),
        ("a ^ b ^ c", "‹a ^ b ^ c›"),
        ("a.b?.c[1]?[2]!(x)[1 to to]", "‹a .b ?.c [1] ?[2] ! call(x) [1 to to]›"),
        ("if(p) a else if(q) b else c", "‹if a else b else c›"),
    ]);
}

#[test]
fn the_last_part_reaches_as_far_as_it_can() {
    assert_shapes(&[
        ("1 + if(p) a else b + 2", "‹1 + ‹if a else ‹b + 2›››"),
        ("fun(x) = x * 2 -> f", "‹fun ‹x * ‹2 -> f›››"),
        ("a ?? return b + 1", "‹a ?? jump return b + 1›"),
        ("a ?? skip", "‹a ?? jump skip›"),
    ]);
}

#[test]
fn braces_in_an_expression() {
    assert_shapes(&[
        ("{}", "empty"),
        ("{a = 1}", "record"),
        ("{a = f<A, B>(1), if = 2,}", "record"),
        ("{a = 1;}", "block of 1"),
        ("{a = f<A, B>(1); return a;}", "block of 2"),
        ("{a += 1;}", "block of 1"),
        ("m.Pair<int, str> {}", "record"),
    ]);
    assert!(matches!(statements("{a = 1;}")[..], [StmtKind::Block(_)]));
}

#[test]
fn as_takes_a_name_and_what_touches_it() {
    assert_shapes(&[
        ("x as int < y", "‹‹x as int› < y›"),
        ("x as uint8 | y", "‹‹x as uint8› | y›"),
        ("x as m.T!? ?? y", "‹‹x as m.T!?› ?? y›"),
        ("x as int?? y", "‹‹x as int› ?? y›"),
    ]);
}

#[test]
fn angles_open_type_arguments_or_compare() {
    assert_shapes(&[
        ("f(a < b, c > (d))", "‹f call(‹a < b›, ‹c > (d)›)›"),
        ("f(a<b, c>(d))", "‹f call(‹a call<><>(d)›)›"),
        ("f(a<b, c>d)", "‹f call(‹a < b›, ‹c > d›)›"),
        ("a<b and c>(d)", "‹‹a < b› and ‹c > (d)››"),
        ("f(a<g(b), c>(d))", "‹f call(‹a < ‹g call(b)››, ‹c > (d)›)›"),
        ("a<<b>>(c)", "‹a << b >> (c)›"),
        ("m.f<[str:P<int>[*]], fun(int:int)?>()", "‹m .f call<><>()›"),
    ]);
}

#[test]
fn the_argument_of_type() {
    assert_shapes(&[
        ("type(int[*])", "‹type call(type int[*])›"),
        ("type([str:P<int>?])", "‹type call(type [str:P<int>?])›"),
        ("type(fun(int:int))", "‹type call(type fun(int:int))›"),
        ("type(fun(int n : int) = n)", "‹type call(‹fun n›)›"),
        ("type(a ?? b)", "‹type call(‹a ?? b›)›"),
        ("type(xs[1])", "‹type call(‹xs [1]›)›"),
    ]);
    for written in ["m.T", "int[3]!", "int?[2]", "(int|str)[2]", "[str:int]"] {
        assert!(expression(&source(written)).as_type().is_some(), "{written}");
    }
    assert!(expression(&source("a + b")).as_type().is_none());
}

#[test]
fn an_if_after_a_loop() {
    let joined = statements("loop {} if(f(\")\"));");
    assert!(matches!(&joined[..], [StmtKind::Loop(it)] if matches!(it.kind, LoopKind::DoWhile(_))));
    assert!(matches!(statements("loop {} if(c) f();")[..], [StmtKind::Loop(_), StmtKind::If(_)]));
}

#[test]
fn the_forms_of_try() {
    assert!(matches!(statements("try(f()) {} else {}")[..], [StmtKind::Try(_)]));
    assert!(matches!(statements("try(f()).x;")[..], [StmtKind::Expr(_)]));
    let source = source("try x.y = a + b;");
    let StmtKind::Assign(assign) = &valid(&source).statements[0].kind else { panic!() };
    assert_eq!([shape(&source, &assign.target), shape(&source, &assign.value)], ["‹x .y›", "‹try ‹a + b››"]);
}

#[test]
fn patterns() {
    let parsed =
        statements("when(x) { is Point {} is none, -1, m.low to m.high, n + 1, int|str, Point to {} }");
    let [StmtKind::When(when)] = &parsed[..] else { panic!() };
    let kinds: Vec<_> = when.arms.iter().flat_map(|arm| &arm.patterns).map(|pattern| &pattern.kind).collect();
    use PatternKind as P;
    assert!(matches!(
        kinds[..],
        [
            P::Name(_),
            P::None,
            P::Value(_),
            P::Range { .. },
            P::Value(_),
            P::Type { binding: None, .. },
            P::Type { binding: Some(_), .. }
        ]
    ));
}

#[test]
fn functions_keep_the_form_they_were_written_in() {
    let parsed =
        statements("fun a {} const fun b = fun {}; const fun(int n) c = {}; const fun(int) d = {}; fun e();");
    let forms = parsed.iter().map(|statement| match statement {
        StmtKind::Function(function) => Some((function.form, function.body.is_some())),
        _ => None,
    });
    let named = |form| Some((form, true));
    let expected = [
        named(Form::Named),
        named(Form::Constant),
        named(Form::TypedConstant),
        None,
        Some((Form::Named, false)),
    ];
    assert_eq!(forms.collect::<Vec<_>>(), expected);
}

#[test]
fn a_lone_word_names_a_parameter_but_is_a_type_in_a_function_type() {
    let parsed = statements("fun f(word, fun(Word) g) {}");
    let [StmtKind::Function(function)] = &parsed[..] else { panic!() };
    let [word, g] = &function.signature.parameters[..] else { panic!() };
    assert!(word.ty.is_none() && word.bindings[0].name.text == "word");
    let TypeKind::Function(signature) = &g.ty.as_ref().unwrap().kind else { panic!() };
    assert!(signature.parameters[0].ty.is_some() && signature.parameters[0].bindings.is_empty());
}

#[test]
fn only_reserved_words_are_refused_as_names() {
    for word in [
        "to", "by", "as", "enum", "skip", "test", "type", "while", "let", "import", "iterate", "order",
        "iffy",
    ] {
        valid(&source(&format!("var {word} = 1; {word} += {word}; {word}({word});")));
    }
    for word in syntax::keywords(syntax::Role::is_reserved) {
        assert_ne!(crate::messages(&format!("var {word} = 1;")), [""; 0], "{word}");
        assert_ne!(crate::messages(&format!("loop({word} : xs) {{}}")), [""; 0], "{word}");
        valid(&source(&format!(
            "module m; record R {{ int {word}; }} fun {word}() = R {{{word} = 1}}.{word};"
        )));
    }
}

#[test]
fn literals() {
    let value = |text| expression(&source(text)).kind;
    for (written, expected) in [("1_000", 1000), ("0xfE", 254), ("0b101", 5), ("0o17", 15), ("007", 7)] {
        assert!(matches!(value(written), ExprKind::Integer(found) if found == expected), "{written}");
    }
    assert!(matches!(value("1_0.5e-3"), ExprKind::Real(digits) if digits == "10.5e-3"));
    assert!(matches!(value("0xE+1"), ExprKind::Binary { .. }));
    for (written, expected) in
        [("''", '\0'), (r"'\''", '\''), ("'#'", '#'), ("'\"'", '"'), (r"'\u{1F409}'", '🐉')]
    {
        assert!(matches!(value(written), ExprKind::Char(found) if found == expected), "{written}");
    }
    for (written, expected) in
        [(r#""\{a} # \e\\""#, "{a} # \x1B\\"), ("\"a\n\tb\"", "a\n\tb"), (r"`\d{2}`", r"\d{2}")]
    {
        let ExprKind::Str(parts) = value(written) else { panic!() };
        assert!(matches!(&parts[..], [StrPart::Text(text)] if text == expected), "{written}");
    }
}

#[test]
fn the_first_colon_outside_brackets_starts_a_format() {
    let ExprKind::Str(parts) = expression(&source(r#""{f(a: [1: 2]):#>+08.3e}""#)).kind else { panic!() };
    let [StrPart::Value { format: Some(format), .. }] = &parts[..] else { panic!() };
    assert!(matches!(
        **format,
        Format {
            fill: Some('#'),
            align: Some(Align::Right),
            plus: true,
            zero: true,
            width: Some(Amount::Fixed(8)),
            precision: Some(Amount::Fixed(3)),
            notation: Some(Notation::Exponent),
            ..
        }
    ));
}

#[test]
fn a_brace_in_a_format_is_a_fill_only_before_an_alignment() {
    let source = source(r#""{x:{<0{f("}", a: 1)}.{n + 1}e}""#);
    let ExprKind::Str(parts) = expression(&source).kind else { panic!() };
    let [StrPart::Value { format: Some(format), .. }] = &parts[..] else { panic!() };
    let amounts = [&format.width, &format.precision].map(|amount| match amount {
        Some(Amount::Computed(value)) => source.slice(value.span),
        _ => panic!(),
    });
    assert_eq!((format.fill, format.zero, amounts), (Some('{'), true, [r#"f("}", a: 1)"#, "n + 1"]));
}

#[test]
fn tuples_members_and_evaluation_are_operands() {
    assert_shapes(&[
        ("(1, a + b,).2", "‹‹tuple 1, ‹a + b›› .2›"),
        ("t.1.2 + 1.2", "‹‹t .1 .2› + 1.2›"),
        ("t?.1.e[t.1 to t.2]", "‹t ?.1 .e [t.1 to t.2]›"),
        ("xs -> extremes.1", "‹xs -> extremes .1›"),
        ("x ?? .red eq .stop", "‹‹x ?? .red› eq .stop›"),
        ("if(c) .red else .blue", "‹if .red else .blue›"),
        ("-$a.f<T>(1).x ^ $(2)", "‹- ‹‹‹$ ‹a .f call<>(1)›› .x› ^ ‹$ (2)›››"),
        ("type((int[*], str))", "‹type call(type (int[*], str))›"),
        ("{a}", "record"),
        ("Cup {a, b = 1, c}", "record"),
        ("{rows: loop {}}", "block of 1"),
        ("xs[a ?? stop to b ?? skip rows]", "‹xs [a ?? stop to b ?? skip rows]›"),
    ]);
}

#[test]
fn a_tuple_with_no_name_after_it_is_taken_apart() {
    let parsed = statements(
        "const (a, (int b, _)) = x; var (a, b) c; var (a, b) (c, d) = x; const a[2] (b, c) = x; var (a, b)[*] c;",
    );
    let read = parsed.iter().map(|statement| {
        let StmtKind::Variables(declared) = statement else { panic!() };
        (declared.ty.is_some(), declared.bindings[0].parts.is_some(), declared.bindings[0].name.text.as_str())
    });
    let expected = [
        (false, true, "(a, (b, _))"),
        (true, false, "c"),
        (true, true, "(c, d)"),
        (true, true, "(b, c)"),
        (true, false, "c"),
    ];
    assert_eq!(Vec::from_iter(read), expected);
}

#[test]
fn parentheses_in_an_arm_hold_patterns_a_constant_or_a_type() {
    let parsed = statements(
        "when(x) { is (_, (.a, 1 to 2), A a) {} is (1 + 2) * 3, (P<a, b>), (a, b) c, (a, b)[*], _ {} }",
    );
    let [StmtKind::When(when)] = &parsed[..] else { panic!() };
    use PatternKind as P;
    let kinds = |patterns: &[Pattern]| Vec::from_iter(patterns.iter().map(|pattern| pattern.kind.clone()));
    let [P::Tuple(parts)] = &kinds(&when.arms[0].patterns)[..] else { panic!() };
    assert!(matches!(kinds(parts)[..], [P::Any, P::Tuple(_), P::Type { binding: Some(_), .. }]));
    assert!(matches!(
        kinds(&when.arms[1].patterns)[..],
        [P::Value(_), P::Type { .. }, P::Type { binding: Some(_), .. }, P::Type { .. }, P::Name(_)]
    ));
}

#[test]
fn a_loop_has_a_label_and_any_statement_as_its_body() {
    let parsed = statements("rows: try loop((a, b) : f) skip rows; loop if(b) (a, b) = (b, a); loop f();");
    let [StmtKind::Loop(first), StmtKind::Loop(second), StmtKind::Loop(third)] = &parsed[..] else {
        panic!()
    };
    assert!(first.label.is_some() && first.tried.is_some());
    assert!(matches!(&first.body.kind, StmtKind::Jump(Jump::Skip(Some(label))) if label.text == "rows"));
    assert!(matches!((&second.kind, &second.body.kind), (LoopKind::While(_), StmtKind::Assign(_))));
    assert!(matches!((&third.kind, &third.body.kind), (LoopKind::Forever, StmtKind::Expr(_))));
}

#[test]
fn a_block_comment_documents_what_it_touches() {
    let parsed = statements("(# far #)\n\nfun a {}\n(# near #)\nexport fun b {}\nf(); (# of f #)\nfun c {}");
    let docs = parsed.iter().filter_map(|statement| match statement {
        StmtKind::Function(function) => Some(function.header.doc.as_ref().map(|doc| doc.text.as_str())),
        _ => None,
    });
    assert_eq!(docs.collect::<Vec<_>>(), [None, Some(" near "), None]);
}

#[test]
fn instructions_keep_their_operands_as_text() {
    let source = source("vm { top: push \"a;}\" # note\n push 2 as int64; dup }");
    let StmtKind::Vm(block) = &valid(&source).statements[0].kind else { panic!() };
    let [VmLine::Label(label), instructions @ ..] = &block.lines[..] else { panic!() };
    let operands = instructions.iter().map(|line| match line {
        VmLine::Instruction { operand, .. } => operand.as_ref(),
        VmLine::Label(_) => panic!(),
    });
    let [Some(text), Some(number), None] = operands.collect::<Vec<_>>()[..] else { panic!() };
    assert_eq!((label.text.as_str(), text.text.as_str()), ("top", "\"a;}\""));
    assert_eq!(shape(&source, &syntax::parse_expression(&source, number.span).0), "‹2 as int64›");
}

#[test]
fn broken_code_still_has_a_tree() {
    let (file, _) = syntax::parse(&source("fun f(Ship ship) {\n\tship.\n\tvar a = ;\n}\nfun g {}"));
    let [first, _] = &file.statements[..] else { panic!() };
    let StmtKind::Function(function) = &first.kind else { panic!() };
    let Some(Body::Block(body)) = &function.body else { panic!() };
    let [StmtKind::Expr(field), StmtKind::Variables(a)] =
        [&body.statements[0].kind, &body.statements[1].kind]
    else {
        panic!()
    };
    assert_eq!(field.as_path().unwrap().to_string(), "ship.");
    assert!(matches!(a.bindings[0].value, Some(Expr { kind: ExprKind::Error, .. })));
}
