//! Every function that takes a path keeps to the grants.
#![cfg(unix)]

mod coverage;
mod uses;

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpListener};
use std::os::unix::fs::{MetadataExt, symlink};
use std::path::PathBuf;
use std::sync::LazyLock;

use dargon_embed::{Builder, Error, ErrorKind, Script};
use uses::{CHECKED_BY_ARGUMENT, Need, USES};

/// The folders `read`, `write`, `both` and `free`, which are granted as they are named, and `closed`.
struct Site(tempfile::TempDir);

impl Site {
    fn new() -> Self {
        let site = Self(tempfile::tempdir().unwrap());
        ["read", "write", "both", "free", "closed"].iter().for_each(|name| site.fill(name));
        site
    }

    fn path(&self, path: &str) -> PathBuf {
        self.0.path().join(path)
    }

    /// The folder itself stays, since the grant holds it open.
    fn fill(&self, name: &str) {
        let folder = self.path(name);
        for old in fs::read_dir(&folder).into_iter().flatten().map(|entry| entry.unwrap().path()) {
            fs::remove_file(&old).or_else(|_| fs::remove_dir_all(&old)).unwrap();
        }
        fs::create_dir_all(folder.join("folder")).unwrap();
        fs::write(folder.join("file"), "text").unwrap();
        fs::write(folder.join("folder/inner"), "text").unwrap();
        fs::write(folder.join("empty"), "").unwrap();
        fs::write(folder.join("empty.tar"), [0; 1024]).unwrap();
        fs::write(folder.join("empty.gz"), [&[0x1F, 0x8B, 8][..], &[0; 7], &[3], &[0; 9]].concat()).unwrap();
        symlink("file", folder.join("link")).unwrap();
        symlink("../closed", folder.join("up")).unwrap();
        symlink(self.path("closed"), folder.join("absolute")).unwrap();
    }

    fn granted(&self) -> Builder {
        let builder =
            ["read", "both", "free"].iter().fold(Builder::new(), |it, name| it.allow_read(self.path(name)));
        ["write", "both", "free"].iter().fold(builder, |it, name| it.allow_write(self.path(name)))
    }

    /// It changes with any file's content, name, mode or count of links.
    fn state(&self, name: &str) -> Vec<(PathBuf, i64, i64)> {
        let entries = walkdir::WalkDir::new(self.path(name)).sort_by_file_name().into_iter().flatten();
        entries
            .map(|it| (it.path().into(), it.metadata().unwrap().ctime(), it.metadata().unwrap().ctime_nsec()))
            .collect()
    }

    fn attempt(&self, script: &mut Script, index: usize, path: &str) -> Result<(), Error> {
        script.call(&format!("use{index}"), (self.path(path), self.path("free")))
    }
}

/// Those of the modules that this build has, with their numbers.
fn uses() -> impl Iterator<Item = (usize, &'static (&'static str, Need, &'static str, &'static str))> {
    let natives = dargon_std::natives(Vec::new());
    USES.iter().enumerate().filter(move |(_, (name, ..))| natives.declared().any(|(it, _)| it == *name))
}

fn script(builder: Builder) -> Script {
    let modules = std::collections::BTreeSet::from_iter(uses().filter_map(|(_, it)| it.0.split('.').next()));
    let includes = modules.iter().map(|module| format!("include {module};\n"));
    let functions =
        uses().map(|(index, it)| format!("export fun! use{index}(str p, str free) {{ {}; }}\n", it.3));
    let source =
        String::from_iter(includes.chain(functions)) + &format!("const server = \"http://{}\";", *SERVER);
    builder.allow_net(&SERVER.to_string()).compile("uses.dg", &source).unwrap()
}

static SERVER: LazyLock<SocketAddr> = LazyLock::new(|| {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    std::thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            BufReader::new(&client).lines().map_while(Result::ok).find(String::is_empty);
            let _ = client.write_all(b"HTTP/1.1 200 OK\r\nconnection: close\r\ncontent-length: 1\r\n\r\nx");
        }
    });
    address
});

#[track_caller]
fn refusal(outcome: Result<(), Error>, what: &str) -> String {
    let error = outcome.expect_err(what);
    assert!(error.kind() == ErrorKind::Fault && error.message().contains("sandbox"), "{what}: {error}");
    assert!(error.message().contains("`Builder::allow_"), "{what}: {error}");
    error.message().into()
}

#[test]
fn each_use_needs_just_its_grant() {
    let site = Site::new();
    let mut script = script(site.granted());
    for (index, &(_, need, name, code)) in uses() {
        for (folder, has) in [("read", Need::Read), ("write", Need::Write), ("both", Need::Both)] {
            let (before, what) = (site.state(folder), format!("{code} in {folder}"));
            let outcome = site.attempt(&mut script, index, &format!("{folder}/{name}"));
            if need == has || need == Need::Either || has == Need::Both {
                outcome.expect(&what);
            } else {
                refusal(outcome, &what);
                assert_eq!(site.state(folder), before, "{what}");
            }
            [folder, "free"].iter().for_each(|name| site.fill(name));
        }
    }
}

#[test]
fn no_use_leads_outside_or_tells_what_is_there() {
    let site = Site::new();
    let (mut script, before) = (script(site.granted()), site.state("closed"));
    for (index, &(_, _, name, code)) in uses() {
        let mut refuse = |way: &str| {
            let message = refusal(
                site.attempt(&mut script, index, &format!("{way}/{name}")),
                &format!("{code} by {way}"),
            );
            message.replace(site.path(way).to_str().unwrap(), "WAY")
        };
        let of_nothing = refuse("missing");
        for way in
            ["closed", "both/../closed", "both/up", "both/absolute", "both/folder/../up", "closed/../both"]
        {
            assert_eq!(refuse(way), of_nothing);
        }
        assert_eq!(site.state("closed"), before, "{code}");
    }
}

#[test]
fn without_a_grant_no_use_is_even_called() {
    let (site, mut script) = (Site::new(), script(Builder::new().allow_env()));
    for (index, &(native, _, name, code)) in uses() {
        let message = refusal(site.attempt(&mut script, index, &format!("both/{name}")), code);
        assert!(
            message.contains("is not allowed") || CHECKED_BY_ARGUMENT.contains(&native),
            "{code}: {message}"
        );
    }
}

#[test]
fn a_link_at_the_end_of_a_path_leads_no_further_either() {
    let site = Site::new();
    symlink("../closed/file", site.path("both/secret")).unwrap();
    symlink("../closed/new", site.path("both/unborn")).unwrap();
    symlink("../read/file", site.path("both/kept")).unwrap();
    let source = r#"include io;
        export fun read(str p : str!) = io.readFile(p);
        export fun! write(str p) { try io.writeFile(p, "x"); }
        export fun! append(str p) { try io.appendFile(p, "x"); }
        export fun! chmod(str p) { try io.setMode(p, 0); }
        export fun! remove(str p) { try io.removeAll(p); }
        export fun found(str p : int!) = len(try io.walk(p)) + 10 * len(try io.glob("{p}/*/*"));"#;
    let mut script = site.granted().compile("links.dg", source).unwrap();
    let before = [site.state("closed"), site.state("read")];
    for function in ["write", "append", "chmod"] {
        for link in ["both/secret", "both/unborn", "both/kept"] {
            refusal(script.call(function, (site.path(link),)), link);
        }
    }
    refusal(script.call::<String>("read", (site.path("both/secret"),)).map(drop), "secret");
    assert_eq!(script.call::<String>("read", (site.path("both/kept"),)).unwrap(), "text");
    assert_eq!(script.call::<i32>("found", (site.path("both"),)).unwrap(), 17);
    refusal(script.call("remove", (site.path("both"),)), "the granted folder itself");
    script.call::<()>("remove", (site.path("both/up/"),)).unwrap();
    assert_eq!([site.state("closed"), site.state("read")], before);
}

/// Another process may do this, whatever the program is granted.
#[test]
fn a_folder_that_turns_into_a_link_meanwhile_leads_nowhere() {
    let site = Site::new();
    fs::write(site.path("closed/inner"), "secret").unwrap();
    let source = r#"include io; export fun read(str p : str) = io.readFile(p) ?? "";"#;
    let mut script = site.granted().compile("race.dg", source).unwrap();
    let rename = |from: &str, to: &str| fs::rename(site.path(from), site.path(to)).unwrap();
    std::thread::scope(|scope| {
        let swapping = scope.spawn(|| {
            for name in ["both/folder", "both/up"].repeat(3000) {
                rename(name, "both/swapped");
                rename("both/swapped", name);
            }
        });
        while !swapping.is_finished() {
            let text = script.call::<String>("read", (site.path("both/swapped/inner"),));
            assert_ne!(text.unwrap_or_default(), "secret");
        }
    });
}

#[test]
fn a_grant_that_cannot_be_made_is_an_error() {
    let site = Site::new();
    for (builder, words) in [
        (Builder::new().allow_read(site.path("missing")), "there is no such folder"),
        (Builder::new().allow_write(site.path("read/file")), "it is not a folder"),
        (Builder::new().allow_net("http://localhost"), "write one host"),
    ] {
        let error = builder.compile("a.dg", "").map(drop).unwrap_err();
        assert!(error.kind() == ErrorKind::Mismatch && error.message().contains(words), "{error}");
    }
}

#[test]
fn only_allow_c_lets_a_script_call_c() {
    let source = r#"extern "c" fun abs(int n : int); assert(abs(-2) eq 2);"#;
    let run = |builder: Builder| builder.compile("main.dg", source).and_then(|mut script| script.run());
    let refusal = run(Builder::new().allow_system()).unwrap_err().to_string();
    assert!(refusal.contains("`abs`") && refusal.contains(" C"), "{refusal}");
    #[cfg(feature = "extern-c")]
    run(Builder::new().allow_c(".")).unwrap();
}
