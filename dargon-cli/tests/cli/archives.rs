//! Hashes, gzip and archives, against what `tar`, `gzip` and Python read and write.

use crate::sandbox::{Ran, Sandbox};

const TOOL: &str = r#"include archive;
include io;
include os;
const args = os.args();
fun! run(str path) {
    when(args[1]) {
        is "create" { try archive.create(path, args[2]); }
        else { try archive.extract(path, args[2], outsideLinks: args[1] eq "trust"); }
    }
}
loop(path : args[3 to len(args)]) {
    try(run(path)) { println("{path} done"); }
    else(e) { println("{path} {e.kind}"); eprintln(e.message); }
}"#;

const TREE: &str = r#"set -e; umask 022
long=$(printf 'long%.0s' $(seq 40))
mkdir -p in/empty "in/$long/$long" in/private; cd in
echo deep > "$long/$long/día 一.txt"; printf '#!/bin/sh\n' > run; echo key > private/key; : > nothing
chmod 755 run; chmod 600 private/key; chmod 700 private
ln -s "$long/$long/día 一.txt" far; ln -s ../run private/up; ln -s ./missing/./file dangling
find . ! -type l -exec touch -t 202003040506.07 {} +"#;

/// Prints all that an archive should keep of a folder.
const DESCRIBE: &str = r#"
import os, pathlib, sys
for folder in sys.argv[1:]:
    lines = []
    for path in pathlib.Path(folder).rglob("*"):
        status = path.lstat()
        content = path.is_file() and path.read_bytes()
        facts = os.readlink(path) if path.is_symlink() else (oct(status.st_mode), int(status.st_mtime), content)
        lines.append((str(path.relative_to(folder)), facts))
    print(ascii(sorted(lines)))
"#;

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("tool.dg", TOOL);
    sandbox
}

fn python(sandbox: &Sandbox, code: &str, arguments: &[&str]) -> Ran {
    sandbox.command("python3", "").args(["-X", "utf8", "-c", code]).args(arguments).output().unwrap().into()
}

#[track_caller]
fn assert_alike(sandbox: &Sandbox, folders: &[&str]) {
    let described = python(sandbox, DESCRIBE, folders).succeeds().out;
    let lines = Vec::from_iter(described.lines());
    assert!(lines.len() == folders.len() && lines[0].contains("private/key"), "{described}");
    std::iter::zip(folders, &lines).for_each(|(folder, line)| assert_eq!(*line, lines[0], "{folder}"));
}

#[test]
fn what_is_packed_is_kept_for_every_reader() {
    let sandbox = sandbox();
    sandbox.shell("", TREE).succeeds();
    sandbox.dargon("run tool.dg create in a.tar a.tgz a.zip").prints("a.tar done\na.tgz done\na.zip done");
    let unpack = "set -e; umask 022; mkdir plain gzipped; tar xf a.tar -C plain; tar xzf a.tgz -C gzipped
        for ending in tgz zip; do dargon run tool.dg extract $ending a.$ending; done";
    sandbox.shell("", unpack).prints("a.tgz done\na.zip done");
    assert_alike(&sandbox, &["in", "plain", "gzipped", "tgz", "zip"]);
    let read = r#"
import tarfile, zipfile
zipped, tarred = zipfile.ZipFile("a.zip"), tarfile.open("a.tgz")
assert [name.rstrip("/") for name in zipped.namelist()] == tarred.getnames() and zipped.testzip() is None
run = zipped.getinfo("run")
print(zipped.read(run), oct(run.external_attr >> 16), run.date_time, zipped.read("private/up"))
print([name[-9:] for name in tarred.getnames() if name.endswith("txt")])"#;
    python(&sandbox, read, &[])
        .prints("b'#!/bin/sh\\n' 0o100755 (2020, 3, 4, 5, 6, 6) b'../run'\n['día 一.txt']");
}

#[test]
fn what_others_have_packed_is_kept() {
    let sandbox = sandbox();
    sandbox.shell("", &format!("{TREE}; tar czf ../tar.tgz .")).succeeds();
    let pack = r#"
import os, tarfile, zipfile
with tarfile.open("pax.tar", "w", format=tarfile.PAX_FORMAT, pax_headers={"comment": "global"}) as out:
    out.add("in", ".")
with zipfile.ZipFile("windows.zip", "w", zipfile.ZIP_DEFLATED) as out:
    with out.open(zipfile.ZipInfo("docs\\día.txt", (2020, 3, 4, 5, 6, 8)), "w", force_zip64=True) as file:
        file.write(b"sol")
os.utime("in/nothing", (-86400, -86400))
with tarfile.open("old.tar", "w") as out:
    out.add("in/nothing", "old")
os.utime("in/nothing", (os.stat("in/run").st_mtime,) * 2)"#;
    python(&sandbox, pack, &[]).succeeds();
    let unpack = "set -e; umask 022; dargon run tool.dg extract tar /dev/stdin < tar.tgz
        dargon run tool.dg extract pax pax.tar; TZ=XXX-2 dargon run tool.dg extract more windows.zip old.tar";
    sandbox.shell("", unpack).prints("/dev/stdin done\npax.tar done\nwindows.zip done\nold.tar done");
    assert_alike(&sandbox, &["in", "tar", "pax"]);
    assert_eq!(sandbox.read("more/docs/día.txt"), "sol");
    sandbox.dargon("run tool.dg create more again.tar").prints("again.tar done");
    let times = "import tarfile; print([int(it.mtime) for it in tarfile.open('again.tar') if it.isfile()])";
    python(&sandbox, times, &[]).prints("[1583291168, -86400]");
}

#[test]
fn hard_links_are_kept_and_special_things_are_not() {
    let sandbox = sandbox();
    let script = "set -e; umask 022; mkdir in; echo a > in/a; chmod 4755 in/a; ln in/a in/b; mkfifo in/pipe
        dargon run tool.dg create in a.tar; tar tf a.tar; dargon run tool.dg extract ours a.tar
        tar cf b.tar -C in a b; dargon run tool.dg extract theirs b.tar
        [ ours/a -ef ours/b ]; [ theirs/a -ef theirs/b ]; ls -l ours/a theirs/a | cut -c 1-10";
    sandbox.shell("", script).prints("a.tar done\na\nb\na.tar done\nb.tar done\n-rwxr-xr-x\n-rwxr-xr-x");

    // A link means the `a` before it, and not the one that is added later.
    sandbox.write(
        "read.dg",
        r#"include archive; loop(name : ["a", "b"]) println(try archive.read("b.tar", name));"#,
    );
    sandbox.shell("", "echo c > a; tar rf b.tar a; dargon read.dg").prints("[99,10]\n[97,10]");

    // Standard input may stand in the middle of a file, here after an archive with another `a`.
    sandbox.write("read.dg", r#"include archive; println(try archive.read("/dev/stdin", "b"));"#);
    let script = "tar cf c.tar -b 20 a; cat c.tar b.tar > both
        { dd bs=10240 count=1 of=/dev/null 2>/dev/null; dargon read.dg; } < both";
    sandbox.shell("", script).prints("[97,10]");
}

/// Each archive replaces `kept` first, and then has the entries that get it refused.
const REFUSED: &str = r#"
import io, os, tarfile, zipfile
FILE, LINK, HARD = tarfile.REGTYPE, tarfile.SYMTYPE, tarfile.LNKTYPE
outside = os.path.abspath("outside")
cases = {
    "up": [("../outside/new", FILE, "")],
    "down-and-up": [("a/../../outside/new", FILE, "")],
    "absolute": [(outside + "/new", FILE, "")],
    "backslash": [("..\\outside\\new", FILE, "")],
    "drive": [("C:\\new", FILE, "")],
    "link-up": [("link", LINK, "../outside")],
    "link-absolute": [("link", LINK, outside)],
    "link-chain": [("here", LINK, "."), ("link", LINK, "here/../outside")],
    "through-link": [("link", LINK, "../outside"), ("link/new", FILE, "")],
    "through-old-link": [("exit/new", FILE, "")],
    "hard-link": [("link", HARD, "../outside/secret")],
    "hard-link-through-old": [("link", HARD, "exit/secret")],
    "hard-link-to-link": [("a/up", LINK, ".."), ("up", HARD, "a/up")],
    "device": [("null", tarfile.CHRTYPE, "")],
    "pipe": [("pipe", tarfile.FIFOTYPE, "")],
}
for case, entries in cases.items():
    entries = [("kept", FILE, "")] + entries
    with tarfile.open(case + ".tar", "w") as out:
        for name, kind, target in entries:
            entry = tarfile.TarInfo(name)
            entry.type, entry.linkname = kind, target
            out.addfile(entry, io.BytesIO())
    if all(kind in (FILE, LINK) for _, kind, _ in entries):
        with zipfile.ZipFile(case + ".zip", "w") as out:
            for name, kind, target in entries:
                entry = zipfile.ZipInfo(name)
                entry.external_attr = (0o120777 if kind == LINK else 0o100644) << 16
                out.writestr(entry, target)
"#;

#[test]
fn nothing_lands_outside_the_folder() {
    let sandbox = sandbox();
    sandbox.write("outside/secret", "secret");
    sandbox.write("out/kept", "old");
    sandbox.shell("", "ln -s ../outside out/exit").succeeds();
    python(&sandbox, REFUSED, &[]).succeeds();
    let refusals = sandbox.shell("", "dargon run tool.dg extract out *.tar *.zip").succeeds().out;
    assert_eq!(refusals.matches(" archive.unsafe\n").count(), 25, "{refusals}");
    sandbox.shell("", "ls -A out outside; cat out/kept").prints("out:\nexit\nkept\n\noutside:\nsecret\nold");

    let ran = sandbox.dargon("run tool.dg trust out through-link.tar through-old-link.zip link-up.zip");
    ran.prints("through-link.tar archive.unsafe\nthrough-old-link.zip archive.unsafe\nlink-up.zip done");
    assert_eq!(sandbox.read("out/link/secret"), "secret");

    // A link of either kind that has the name of a file is replaced, and not written to.
    for link in ["ln -sf ../outside/secret out/kept", "ln -f outside/secret out/kept"] {
        let script = format!("{link}; dargon run tool.dg trust out link-up.tar; cat out/kept outside/secret");
        sandbox.shell("", &script).prints("link-up.tar done\nsecret");
    }
}

#[test]
fn damage_and_bombs_are_refused_by_name() {
    let sandbox = sandbox();
    let pack = r#"
import bz2, gzip, io, struct, tarfile, zipfile
def header(name, size, kind=tarfile.REGTYPE):
    entry = tarfile.TarInfo(name)
    entry.size, entry.type = size, kind
    return entry.tobuf(tarfile.GNU_FORMAT)
def zipped():
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        archive.writestr("a", "content")
    return out.getvalue()
def patched(data, offset, value):
    at = data.index(b"PK\1\2") + offset
    return data[:at] + value + data[at + len(value):]
end, packed = bytes(1024), gzip.compress(header("a", 0) + bytes(1024))
for name, data in {
    "1-bomb": header("a", 1 << 40),
    "2-bomb": patched(zipped(), 24, struct.pack("<I", 3 << 30)),
    "3-name": gzip.compress(header("name", 1 << 40, tarfile.GNUTYPE_LONGNAME) + bytes(5 << 20), 1),
    "4-deep": header("a/" * 300 + "a", 0) + end,
    "5-checksum": packed[:-8] + bytes(4) + packed[-4:],
    "6-checksum": zipped().replace(b"content", b"CONTENT"),
    "7-size": patched(zipped(), 24, struct.pack("<I", 3)),
    "8-joined": header("a", 0) + end + header("b", 0) + end,
    "9-bzip2": bz2.compress(end),
    "9-password": patched(zipped(), 8, b"\1"),
    "9-twice": header("a", 0) + header("a/b", 0) + end,
}.items():
    open(name, "wb").write(data)"#;
    python(&sandbox, pack, &[]).succeeds();
    sandbox.shell("", "dargon run tool.dg extract out [1-9]-*; [ ! -e out ]").prints(
        "1-bomb archive.tooLarge\n2-bomb archive.tooLarge\n3-name archive.tooLarge\n4-deep archive.tooLarge\n\
         5-checksum archive.corrupt\n6-checksum archive.corrupt\n7-size archive.corrupt\n8-joined archive.corrupt\n\
         9-bzip2 archive.unsupported\n9-password archive.unsupported\n9-twice archive.conflict",
    );
}

#[test]
fn a_failed_create_leaves_the_old_archive() {
    let sandbox = sandbox();
    sandbox.write("in/a", "a");
    sandbox.write("in/b\\c", "b");
    sandbox.write("made/a.zip", "old");
    sandbox.dargon("run tool.dg create in made/a.zip").prints("made/a.zip archive.unsupported");
    // It has no blocks on the disk, and takes far longer to pack than the time that is allowed.
    std::fs::File::create(sandbox.path("in/a")).unwrap().set_len(1 << 38).unwrap();
    for name in ["a.zip", "a.tgz"] {
        let ran =
            sandbox.dargon(&format!("run --timeout 0.3 tool.dg create in made/{name}")).exits(1, &["time"]);
        assert!(ran.err.starts_with("error"), "{}", ran.err);
    }
    sandbox.shell("", "ls -A made; cat made/a.zip").prints("a.zip\nold");
}

#[test]
fn archives_keep_to_the_grants() {
    let sandbox = sandbox();
    sandbox.write("in/a", "a");
    sandbox.shell("", "mkdir made out").succeeds();
    let run = |grants: &str, line: &str| sandbox.dargon(&format!("run --sandbox {grants} tool.dg {line}"));
    run("--allow-write made", "create in made/a.zip").exits(1, &["--allow-read"]);
    run("--allow-read in", "create in made/a.zip").exits(1, &[]);
    run("--allow-read in --allow-write made", "create in made/a.zip").prints("made/a.zip done");
    let grants = "--allow-read made --allow-write out";
    run(grants, "extract out/../elsewhere made/a.zip").exits(1, &["may not write"]);
    run(grants, "trust out made/a.zip").exits(1, &["links that lead outside"]);
    run(grants, "extract out/new made/a.zip").prints("made/a.zip done");
    assert_eq!(sandbox.read("out/new/a"), "a");
}

#[test]
fn a_gzip_file_is_complete_however_the_program_ends() {
    let sandbox = Sandbox::new();
    for ending in
        ["", "os.exit(4);", "fail(\"oh\");", "try os.run(\"sh\", [\"-c\", \"kill $PPID; sleep 9\"]);"]
    {
        let code = r#"include compress; include io; include os;
            try const log = compress.create("log.gz");
            fun! note(int n) { try io.writeLine(log, "{n}"); }
            loop(n = 1 to 20_000) try note(n);"#;
        sandbox.write("main.dg", format!("{code}\n{ending}"));
        let _ = sandbox.dargon("run main.dg");
        sandbox.shell("", "gzip -t log.gz && gzip -dc log.gz | tail -n 1 && rm log.gz").prints("20000");
    }
}

#[test]
fn streams_take_little_memory_and_can_be_stopped() {
    let sandbox = Sandbox::new();
    let code = r#"include bytes; include compress; include hash; include io; include os;
        var count = 0;
        try loop(line : io.eachLine(try compress.open("/dev/stdin"))) count += 1;
        println("{count} {bytes.hex(try hash.file(os.args()[1], .md5))}");"#;
    sandbox.write("main.dg", code);
    sandbox.write("zeros", vec![0; 6 << 20]);
    let lines = "{ seq 3 | gzip; yes \"$(printf '%0999d' 0)\" | head -n 6000 | gzip; }";
    let ran = sandbox.shell("", &format!("{lines} | dargon run --max-memory 4M main.dg zeros"));
    ran.prints("6003 da6a0d097e307ac52ed9b4ad551801fc");
    sandbox.shell("", "seq 3 | gzip | dargon run --timeout 0.3 main.dg /dev/zero").exits(1, &["time"]);
}
