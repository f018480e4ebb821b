//! Each use of a path that the standard library has.

#[derive(Clone, Copy, PartialEq)]
pub enum Need {
    Either,
    Read,
    Write,
    Both,
}

use Need::*;

/// The native function, what it needs of `p`, what `p` names in a folder of the `Site`, and the call. Any other
/// path lies in `free`, where all is granted, and `server` is a URL that answers.
pub const USES: &[(&str, Need, &str, &str)] = &[
    ("io.readFile", Read, "file", "try io.readFile(p)"),
    ("io.readBytes", Read, "file", "try io.readBytes(p)"),
    ("io.open", Read, "file", "try io.open(p)"),
    ("io.create", Write, "file", "try io.create(p)"),
    ("io.append", Write, "file", "try io.append(p)"),
    ("io.edit", Both, "file", "try io.edit(p)"),
    ("io.writeFile", Write, "file", r#"try io.writeFile(p, "x")"#),
    ("io.writeFile", Write, "new", r#"try io.writeFile(p, "x")"#),
    ("io.writeBytes", Write, "link", "try io.writeBytes(p, [1])"),
    ("io.exists", Either, "file", "assert(io.exists(p))"),
    ("io.isFile", Either, "link", "assert(io.isFile(p))"),
    ("io.isDir", Either, "folder", "assert(io.isDir(p))"),
    ("io.isLink", Either, "link", "assert(io.isLink(p))"),
    ("io.size", Either, "file", "assert(try io.size(p) eq 4)"),
    ("io.mode", Either, "file", "try io.mode(p)"),
    ("io.modified", Either, "file", "try io.modified(p)"),
    ("io.realPath", Either, "link", "try io.realPath(p)"),
    ("io.readLink", Read, "link", r#"assert(try io.readLink(p) eq "file")"#),
    ("io.listDir", Read, "folder", r#"assert(try io.listDir(p) eq ["inner"])"#),
    ("io.walk", Read, "folder", "assert(len(try io.walk(p)) eq 1)"),
    ("io.glob", Read, "folder/**/i*", "assert(len(try io.glob(p)) eq 1)"),
    ("io.glob", Read, "file", "assert(try io.glob(p) eq [p])"),
    ("io.makeDir", Write, "new/deep", "try io.makeDir(p)"),
    ("io.makeTempDir", Write, "folder", "assert(io.isDir(try io.makeTempDir(p)))"),
    ("io.remove", Write, "file", "try io.remove(p)"),
    ("io.removeAll", Write, "folder", "try io.removeAll(p)"),
    ("io.setMode", Write, "link", "try io.setMode(p, 0o600)"),
    ("io.makeExecutable", Write, "file", "try io.makeExecutable(p)"),
    ("io.setModified", Write, "link", "try io.setModified(p, -1.5); assert(try io.modified(p) eq -1.5)"),
    ("io.rename", Both, "file", r#"try io.rename(p, "{free}/new")"#),
    ("io.rename", Write, "new", r#"try io.rename("{free}/file", p)"#),
    ("io.move", Both, "folder", r#"try io.move(p, "{free}/new")"#),
    ("io.move", Write, "new", r#"try io.move("{free}/folder", p)"#),
    ("io.copyFile", Read, "file", r#"try io.copyFile(p, "{free}/new")"#),
    ("io.copyFile", Write, "file", r#"try io.copyFile("{free}/file", p)"#),
    ("io.copyDir", Read, "folder", r#"try io.copyDir(p, "{free}/new")"#),
    ("io.copyDir", Write, "new", r#"try io.copyDir("{free}/folder", p)"#),
    ("io.makeLink", Either, "file", r#"try io.makeLink(p, "{free}/new")"#),
    ("io.makeLink", Write, "link", r#"try io.makeLink("folder", p, replace: true)"#),
    ("io.makeHardLink", Both, "file", r#"try io.makeHardLink(p, "{free}/new")"#),
    ("io.makeHardLink", Write, "new", r#"try io.makeHardLink("{free}/file", p)"#),
    ("sqlite.open", Both, "new", r#"try sqlite.execute(try sqlite.open(p), "create table t (a)")"#),
    ("sqlite.open", Read, "empty", "try sqlite.open(p, readOnly: true)"),
    ("hash.file", Read, "file", "try hash.file(p)"),
    ("compress.open", Read, "empty.gz", "try compress.open(p)"),
    ("compress.create", Write, "new", "try compress.create(p)"),
    ("compress.append", Write, "empty.gz", "try compress.append(p)"),
    ("compress.gzipFile", Read, "file", r#"try compress.gzipFile(p, "{free}/new")"#),
    ("compress.gzipFile", Write, "new", r#"try compress.gzipFile("{free}/file", p)"#),
    ("compress.gunzipFile", Read, "empty.gz", r#"try compress.gunzipFile(p, "{free}/new")"#),
    ("compress.gunzipFile", Write, "new", r#"try compress.gunzipFile("{free}/empty.gz", p)"#),
    ("archive.create", Read, "folder", r#"try archive.create("{free}/new.zip", p)"#),
    ("archive.create", Write, "new.zip", r#"try archive.create(p, "{free}/folder")"#),
    ("archive.extract", Read, "empty.tar", r#"try archive.extract(p, "{free}/new")"#),
    ("archive.extract", Write, "new", r#"try archive.extract("{free}/empty.tar", p)"#),
    ("archive.list", Read, "empty.tar", "try archive.list(p)"),
    ("archive.read", Read, "empty.tar", r#"assert(archive.read(p, "absent") is error)"#),
    ("http.replyFile", Read, "folder", r#"assert((try http.replyFile({path = "/inner"}, p)).status eq 200)"#),
    ("http.download", Write, "new", "try http.download(server, p)"),
];

/// Natives with a parameter that is named like a path, which they do not open.
pub const NOT_PATHS: &[&str] = &["io.copyStream", "url.join", "url.segments"];

/// Natives that check the grant themselves, since they reach a file only with some arguments.
pub const CHECKED_BY_ARGUMENT: &[&str] = &["sqlite.open"];

/// Sources that may use the system's own functions on paths, and why.
pub const TRUSTED_SOURCES: &[(&str, &str)] = &[
    ("access/", "it is the check"),
    ("http/client/agent.rs", "it reads the certificates that the environment names"),
    ("io/disk/copying.rs", "it finds real paths only where nothing is confined"),
    ("io/disk/folders.rs", "the same"),
    ("io/disk/removal.rs", "it asks whether a granted folder is the root"),
    ("sqlite/open.rs", "it inspects a path that is pinned"),
    ("sqlite/spool.rs", "it keeps to memory when it is confined"),
    ("zone.rs", "it looks only for the system's time zone"),
    ("os", "whoever may run a program has left the sandbox"),
];
