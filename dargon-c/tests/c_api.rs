//! The header is current, and C programs work against it and the shared library.

use std::path::Path;
use std::{env, fs};

const CRATE: &str = env!("CARGO_MANIFEST_DIR");

#[test]
fn the_header_is_current() {
    let config = cbindgen::Config::from_file(Path::new(CRATE).join("cbindgen.toml")).unwrap();
    let builder = cbindgen::Builder::new().with_config(config).with_src(Path::new(CRATE).join("src/lib.rs"));
    let (mut header, path) = (Vec::new(), Path::new(CRATE).join("include/dargon.h"));
    builder.generate().unwrap().write(&mut header);
    if env::var_os("DARGON_BLESS").is_some() {
        fs::write(&path, &header).unwrap();
    }
    let committed = fs::read_to_string(path).unwrap().replace("\r\n", "\n");
    assert!(committed.as_bytes() == header, "run `DARGON_BLESS=1 cargo test -p dargon-c` to write it anew");
}

#[cfg(unix)]
mod programs {
    use std::path::PathBuf;
    use std::process::Command;

    use dargon_compiler::source::{FileId, Source};
    use dargon_compiler::{Compiler, Package, Purpose};

    use super::*;

    #[track_caller]
    fn output_of(command: &mut Command) -> String {
        let output = command.output().unwrap();
        assert!(output.status.success(), "{}\n{}", output.status, String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// Cargo leaves the shared library beside this test.
    fn build(source: &Path, folder: &Path) -> PathBuf {
        let (program, test) = (folder.join("program"), env::current_exe().unwrap());
        let libraries = test.parent().unwrap().display();
        output_of(
            Command::new(env::var_os("CC").unwrap_or("cc".into()))
                .args(["-std=c17", "-Wall", "-Wextra", "-Werror", "-pedantic", "-g", "-o"])
                .args([&program, source])
                .args([
                    format!("-I{CRATE}/include"),
                    format!("-L{libraries}"),
                    format!("-Wl,-rpath,{libraries}"),
                ])
                .arg("-ldargon_c"),
        );
        program
    }

    /// Under valgrind, where that is installed.
    #[test]
    fn a_host_uses_all_of_the_api_and_leaks_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let source = "module shapes; export fun side(int area : int) = area / 9;";
        let package = Package {
            name: "shapes".into(),
            sources: vec![Source::new(FileId(0), "shapes.dg", source)],
            purpose: Purpose::Library,
            ..Package::default()
        };
        let module = Compiler::new(dargon_std::library()).compile(&package).module.unwrap();
        let file = folder.path().join("shapes.dgm");
        fs::write(&file, dgm_format::encode_file(&[module])).unwrap();

        let program = build(&Path::new(CRATE).join("tests/host.c"), folder.path());
        let mut command = Command::new(&program);
        if Command::new("valgrind").arg("--version").output().is_ok() {
            command = Command::new("valgrind");
            command.args(["--quiet", "--error-exitcode=1", "--leak-check=full"]).arg(&program);
        }
        assert_eq!(output_of(command.arg(file)), "done\n");
    }

    #[test]
    fn the_example_in_the_manual_runs() {
        let (folder, page) = (tempfile::tempdir().unwrap(), include_str!("../../docs/embedding/c.md"));
        let block = |language| page.split(language).nth(1).unwrap().split("```").next().unwrap();
        let source = folder.path().join("example.c");
        fs::write(&source, block("```c\n")).unwrap();
        assert_eq!(output_of(&mut Command::new(build(&source, folder.path()))), block("```text\n"));
    }
}
