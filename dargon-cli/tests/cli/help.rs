//! What `dargon` says of itself: its version, its help, its completions and its manual.

use crate::sandbox::{Sandbox, repository};

fn commands(sandbox: &Sandbox) -> Vec<String> {
    let help = sandbox.dargon("--help").succeeds().out;
    let lines = help.split_once("Commands:\n").unwrap().1.lines().take_while(|line| !line.is_empty());
    let names = lines.filter_map(|line| line.split_whitespace().next()).filter(|&name| name != "help");
    names.map(Into::into).collect()
}

#[test]
fn the_version_is_the_crate_s() {
    Sandbox::new().dargon("--version").prints(concat!("dargon ", env!("CARGO_PKG_VERSION")));
}

#[test]
fn every_command_has_an_example_and_a_line_in_the_manual() {
    let sandbox = Sandbox::new();
    let manual = std::fs::read_to_string(repository().join("docs/commands.md")).unwrap();
    for command in commands(&sandbox) {
        assert!(
            sandbox.dargon(&format!("{command} --help")).succeeds().out.contains("\nExample"),
            "{command}"
        );
        assert!(manual.contains(&format!("| `{command}")), "the manual lacks `{command}`");
    }
}

#[test]
fn every_shell_gets_every_command() {
    let sandbox = Sandbox::new();
    let commands = commands(&sandbox);
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        let script = sandbox.dargon(&format!("completions {shell}")).succeeds().out;
        assert!(commands.iter().all(|command| script.contains(command)), "{shell}");
    }
    sandbox.dargon("completions abacus").exits(2, &["bash"]);
}

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn bash_completes_commands_and_options() {
    let sandbox = Sandbox::new();
    let script = r#"source <(dargon completions bash)
        offer() { COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _dargon dargon "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[@]}"; }
        offer dargon ex; offer dargon test --fi"#;
    let ran = sandbox.command("bash", "").args(["-c", script]).output().unwrap();
    crate::sandbox::Ran::from(ran).prints("export\n--filter");
}
