//! Follows the tutorial and the guide in the manual, step by step.

use pulldown_cmark::{CodeBlockKind, Event, Parser, Tag};

use crate::sandbox::{Sandbox, repository};

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn the_tutorial_does_what_it_says() {
    follow("docs/tutorial.md");
}

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn the_guide_does_what_it_says() {
    follow("docs/projects/guide.md");
}

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn the_pages_on_dependencies_start_with_examples_that_work() {
    for page in ["dependencies", "workspaces", "offline"] {
        let text = std::fs::read_to_string(repository().join(format!("docs/projects/{page}.md"))).unwrap();
        follow_text(text.split("\n## ").next().unwrap());
    }
}

#[cfg(unix)]
#[test]
fn the_chapter_for_teams_does_what_it_says() {
    follow("docs/projects/team.md");
}

#[cfg(unix)]
#[test]
fn the_pages_on_scripts_and_commands_do_what_they_say() {
    follow("docs/projects/scripts.md");
    follow("docs/tools/executables.md");
}

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn the_page_on_testing_does_what_it_says() {
    follow("docs/tools/testing.md");
}

/// A block whose first line is `# PATH` is saved there, or changes it if it is a `diff`. In a `console`
/// block, each `$` line is run and must print the lines after it.
/// Any other `sh` block installs Dargon, which `.ci/run` tests.
fn follow(page: &str) {
    follow_text(&std::fs::read_to_string(repository().join(page)).unwrap());
}

fn follow_text(guide: &str) {
    let (sandbox, mut folder, mut commands) = (Sandbox::new(), String::from("."), 0);
    for (language, text) in
        blocks(guide).into_iter().filter(|(language, text)| !is_installation(language, text))
    {
        if language != "console" {
            let (path, content) = text.strip_prefix("# ").and_then(|text| text.split_once('\n')).unwrap();
            match content.strip_prefix('-').and_then(|lines| lines.split_once("\n+")) {
                Some((old, new)) if language == "diff" => sandbox.edit(path, old, new.trim_end()),
                _ => sandbox.write(path, content),
            }
            continue;
        }
        for step in format!("\n{text}").split("\n$ ").skip(1) {
            let (command, expected) = step.split_once('\n').unwrap_or((step, ""));
            if let Some(next) = command.strip_prefix("cd ") {
                folder = format!("{folder}/{next}");
            } else {
                let ran = sandbox.shell(&folder, &format!("exec 2>&1; {command}"));
                assert_eq!(ran.out.trim_end(), expected.trim_end(), "{command}");
                commands += 1;
            }
        }
    }
    assert!(commands > 5);
}

fn is_installation(language: &str, text: &str) -> bool {
    language == "sh" && !text.lines().next().is_some_and(|it| it.ends_with(".sh"))
}

/// The language and the text of each.
fn blocks(page: &str) -> Vec<(String, String)> {
    let (mut blocks, mut events) = (Vec::new(), Parser::new(page));
    while let Some(event) = events.next() {
        if let Event::Start(Tag::CodeBlock(CodeBlockKind::Fenced(language))) = event {
            let text = events
                .by_ref()
                .map_while(|it| if let Event::Text(text) = it { Some(text.into_string()) } else { None });
            blocks.push((language.into_string(), text.collect()));
        }
    }
    blocks
}
