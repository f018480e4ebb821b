//! Finds the repository's programs: `.dg` files, and the examples in its Markdown.

use std::path::{MAIN_SEPARATOR, Path};

use pulldown_cmark::{CodeBlockKind, Event, Parser, Tag};
use walkdir::WalkDir;

use crate::case::Case;

const SEARCHED: [&str; 7] =
    ["tests/programs", "bench/programs", "examples", "site/samples", "docs", "README.md", LIBRARY];
const LIBRARY: &str = "std/modules";
/// These need the `dargon` command, whose own tests run them.
const PROJECTS: &str = "examples/projects";
const CASE_HEADING: &str = "# case: ";

pub fn discover(repository: &Path) -> Vec<Case> {
    let walk = |start| WalkDir::new(repository.join(start)).sort_by_file_name().into_iter();
    let files =
        SEARCHED.iter().flat_map(|start| walk(start).filter_entry(|it| !it.path().ends_with(PROJECTS)));
    let mut cases = Vec::new();
    for file in files.flatten() {
        let find_cases = match file.path().extension().and_then(|extension| extension.to_str()) {
            Some("dg") if file.path().starts_with(repository.join(LIBRARY)) => extract_library_examples,
            Some("dg") => split_program,
            Some("md") => extract_examples,
            _ => continue,
        };
        let path = file.path().strip_prefix(repository).expect("the walk began inside");
        let path = path.to_string_lossy().replace(MAIN_SEPARATOR, "/");
        let text = std::fs::read_to_string(file.path()).unwrap_or_else(|error| panic!("{path}: {error}"));
        cases.extend(find_cases(&path, &text));
    }
    cases
}

fn split_program(path: &str, text: &str) -> Vec<Case> {
    let mut cases = Vec::new();
    for (lines_before, line) in text.lines().enumerate() {
        if let Some(title) = line.strip_prefix(CASE_HEADING) {
            cases.push(empty_case(format!("{path}: {title}"), path, lines_before));
        } else if cases.is_empty() {
            cases.push(empty_case(path.to_string(), path, lines_before));
        }
        let case = cases.last_mut().expect("one was just added");
        case.source.extend([line, "\n"]);
    }
    cases.retain(|case| case.source.lines().any(|line| !line.is_empty() && !line.starts_with('#')));
    cases
}

fn extract_examples(path: &str, markdown: &str) -> Vec<Case> {
    let mut cases: Vec<Case> = Vec::new();
    let mut events = Parser::new(markdown).into_offset_iter().peekable();
    while let Some((event, range)) = events.next() {
        let Event::Start(Tag::CodeBlock(CodeBlockKind::Fenced(language))) = event else { continue };
        let mut code = String::new();
        while let Some((Event::Text(text), _)) = events.next_if(|(event, _)| matches!(event, Event::Text(_)))
        {
            code += &text;
        }
        let fence_line = markdown[..range.start].matches('\n').count() + 1;
        match (&*language, cases.last_mut()) {
            ("dargon", _) => {
                let mut case = empty_case(format!("{path}:{fence_line}"), path, fence_line);
                case.source += &code;
                cases.push(case);
            }
            ("output", Some(case)) => case.further_output += &code,
            _ => {}
        }
    }
    cases
}

/// An example in a standard module's doc comments has that module included.
fn extract_library_examples(path: &str, text: &str) -> Vec<Case> {
    let module = Path::new(path).file_stem().unwrap_or_default().to_string_lossy();
    let mut cases = extract_examples(path, text);
    for case in &mut cases {
        case.source.insert_str(0, &format!("include {module};"));
    }
    cases
}

fn empty_case(name: String, path: &str, lines_before: usize) -> Case {
    Case { name, path: path.to_string(), source: "\n".repeat(lines_before), further_output: String::new() }
}
