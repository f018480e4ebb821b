//! What `io` does that takes other processes, other rights or other file systems.

use std::fs::File;

use crate::sandbox::Sandbox;

#[test]
fn a_file_larger_than_the_memory_is_streamed() {
    let sandbox = Sandbox::new();
    sandbox.write("big", format!("{}\r\n", "é".repeat(200)).repeat(20_000));
    let code = r#"include io;
        var lines = 0;
        var bytes = 0;
        try loop(line : io.eachLine(try io.open("big"))) lines += len(line) / 200;
        try loop(piece : io.eachChunk(try io.open("big"))) bytes += len(piece);
        println("{lines} {bytes} {try io.copyStream(try io.open("big"), try io.create("copy"))}");"#;
    sandbox.write("main.dg", code);
    sandbox.dargon("run --max-memory 2M main.dg").prints("20000 8040000 8040000");
    assert!(sandbox.bytes("big") == sandbox.bytes("copy"));
}

#[test]
fn a_stream_that_cannot_be_finished_at_the_end_is_a_failure() {
    let sandbox = Sandbox::new();
    let code = r#"include compress; include io;
        try const log = compress.append("log.gz");
        fun! note { try io.write(log, "text"); }
        try note();"#;
    sandbox.write("main.dg", code);
    sandbox.dargon("run main.dg").succeeds();
    // There is room for all but the last byte of the trailer.
    sandbox.write("log.gz", vec![0; 513 - sandbox.bytes("log.gz").len()]);
    sandbox.shell("", "trap '' XFSZ; ulimit -f 1; dargon main.dg").exits(1, &["cannot write log.gz"]);
}

#[test]
fn a_lock_keeps_other_processes_out() {
    let sandbox = Sandbox::new();
    let code = r#"include io;
        try const counter = io.edit("counter");
        loop(i = 1 to 100) {
            try io.lock(counter);
            defer io.unlock(counter);
            try io.seek(counter, 0);
            const count = try (try io.nextLine(counter) ?? "0") as int!;
            try io.seek(counter, 0);
            try io.writeLine(counter, "{count + 1}");
        }"#;
    sandbox.write("count.dg", code);
    sandbox.shell("", "for i in 1 2 3; do dargon count.dg & done; wait; cat counter").prints("300");
}

#[test]
fn the_time_runs_out_in_a_wait_for_a_lock_or_a_pipe() {
    let sandbox = Sandbox::new();
    sandbox.shell("", "mkfifo pipe").succeeds();
    let held = File::create(sandbox.path("held")).unwrap();
    held.lock().unwrap();
    let _idle = File::options().read(true).write(true).open(sandbox.path("pipe")).unwrap();
    for code in [
        r#"try io.lock(try io.open("held"), shared: true);"#,
        r#"try io.readChunk(try io.open("pipe"), 1);"#,
        r#"try io.copyStream(try io.open("/dev/zero"), try io.create("pipe"));"#,
    ] {
        sandbox.write("main.dg", format!("include io; {code}"));
        let checked = sandbox.dargon("run --timeout 200ms main.dg").exits(1, &["out of time"]);
        assert!(!checked.err.contains("orderly"), "{code}");
    }
}

#[test]
fn a_pipe_gives_what_it_has_and_has_no_offset() {
    let sandbox = Sandbox::new();
    let code = r#"include io;
        try const f = io.open("pipe");
        println(try io.readSome(f));
        try(io.seek(f, 0)) { } else(e) { println(e.message); }"#;
    sandbox.write("main.dg", code);
    let ran = sandbox.shell("", "mkfifo pipe && exec 3<>pipe && printf ab >&3 && dargon main.dg");
    ran.prints("[97,98]\ncannot seek in pipe: it is a stream, and not a file on a disk");
}

#[test]
fn a_glob_does_not_pass_over_a_folder_that_it_cannot_list() {
    let sandbox = Sandbox::new();
    sandbox.write("top/shut/a.txt", "");
    sandbox.write("main.dg", r#"include io; println(try io.glob("top/*")); try io.glob("top/**/*.txt");"#);
    // The superuser can list anything, unless it gives that right up.
    let script = r#"chmod 0 top/shut
        [ "$(id -u)" = 0 ] && humbly="setpriv --bounding-set=-dac_override,-dac_read_search"
        $humbly dargon main.dg; status=$?; chmod 700 top/shut; exit $status"#;
    let checked = sandbox.shell("", script).exits(1, &["cannot list top/shut: permission denied"]);
    assert_eq!(checked.out, "[\"top/shut\"]\n");
}

#[cfg(target_os = "linux")]
#[test]
fn a_folder_is_moved_to_another_file_system_whole_or_not_at_all() {
    use std::os::unix::fs::MetadataExt;

    let (sandbox, other) = (Sandbox::new(), tempfile::tempdir_in("/dev/shm").unwrap());
    if other.path().metadata().unwrap().dev() == sandbox.path("").metadata().unwrap().dev() {
        return eprintln!("skipped: there is only one file system");
    }
    let (other, setup) = (other.path().display(), "chmod 750 app/bin/run; touch -d @5 app/bin/run app/bin");
    sandbox.write("main.dg", format!("include io; try io.move(\"app\", \"{other}/app\");"));
    for options in
        [format!("--allow-read . --allow-write . --allow-read {other} --allow-write {other}"), String::new()]
    {
        sandbox.write("app/bin/run", "text");
        sandbox
            .shell("", &format!("rm -rf {other}/app; ln -s bin/run app/link; mkfifo app/pipe; {setup}"))
            .succeeds();
        sandbox
            .dargon(&format!("run {options} main.dg"))
            .exits(1, &["app/pipe", "not a file, a folder or a link"]);
        sandbox.shell("", &format!("ls -A {other}; rm app/pipe; cat app/link")).prints("text");
        sandbox.dargon(&format!("run {options} main.dg")).succeeds();
        let script = format!(
            "cd {other}; ls -A; readlink app/link; stat -c %a app/bin/run; stat -c %Y app/bin app/bin/run"
        );
        sandbox.shell("", &script).prints("app\nbin/run\n750\n5\n5");
        assert!(!sandbox.path("app").exists());
    }
}
