//! Databases beside other programs, under limits, in the sandbox, and when the process is stopped.
#![cfg(target_os = "linux")]

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::os::unix::fs::symlink;

use crate::ending::Job;
use crate::sandbox::{Ran, Sandbox, repository};

const ENDLESS: &str = "with recursive c(n) as (select 1 union all select n + 1 from c)";

/// It has a table `t` in `data/a.db`, with the one number 1.
fn with_database() -> Sandbox {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("data")).unwrap();
    run(&sandbox, "", r#"try sqlite.execute(db, "create table t (n); insert into t values (1)");"#)
        .succeeds();
    sandbox
}

fn program(code: &str) -> String {
    format!("include sqlite;\ntry const db = sqlite.open(\"data/a.db\");\n{code}")
}

fn run(sandbox: &Sandbox, options: &str, code: &str) -> Ran {
    sandbox.write("main.dg", program(code));
    sandbox.dargon(&format!("run {options} main.dg"))
}

#[track_caller]
fn assert_untouched(sandbox: &Sandbox) {
    let code = r#"println(try sqlite.query<int>(db, "select n from t"));
        println(try sqlite.query<str>(db, "pragma integrity_check"));"#;
    run(sandbox, "", code).prints("[1]\n[\"ok\"]");
}

fn python(sandbox: &Sandbox, code: &str) -> Ran {
    let code = format!("import sqlite3\ndb = sqlite3.connect('data/a.db', isolation_level=None)\n{code}");
    sandbox.command("python3", "").args(["-c", &code]).output().unwrap().into()
}

#[test]
fn python_reads_what_is_written_and_the_other_way_round() {
    let sandbox = with_database();
    let insert = r#"const uint8[*] bytes = [0, 255];
        try sqlite.execute(db, "pragma journal_mode = wal; create table v (a, b, c, d, e)");
        try sqlite.execute(db, "insert into v values (?, ?, ?, ?, null)", (9007199254740993, 0.1, "é'😀", bytes));"#;
    run(&sandbox, "", insert).succeeds();
    let echo = r"row = db.execute('select * from v').fetchone()
assert row == (2**53 + 1, 0.1, '\xe9\'\U0001f600', b'\0\xff', None), row
db.execute('update v set a = ?, b = ?, c = ?, d = ?', (-2**63, 1e300, '\xf1', b''))";
    python(&sandbox, echo).succeeds();
    run(
        &sandbox,
        "",
        r#"println(try sqlite.query<(int64, real, str, uint8[*], int?)>(db, "select * from v"));"#,
    )
    .prints(r#"[(-9223372036854775808, 1e300, "ñ", [], none)]"#);
}

#[test]
fn a_signal_or_a_kill_in_a_transaction_leaves_the_old_state() {
    let sandbox = with_database();
    // With so small a cache, the changes reach the file before the commit.
    let code = format!(
        r#"try sqlite.execute(db, "pragma cache_size = 5");
        try sqlite.transaction(db, fun() {{
            try sqlite.execute(db, "delete from t; {ENDLESS} insert into t select zeroblob(4000) from c limit 200");
            eprintln("ready");
            try sqlite.execute(db, "{ENDLESS} select count(*) from c");
        }});"#
    );
    for (name, number) in [("INT", 2), ("TERM", 15), ("KILL", 9)] {
        let job = Job::running(&sandbox, &program(&code));
        assert!(sandbox.bytes("data/a.db").len() > 500_000);
        assert_eq!(job.kill(name).end().signal, Some(number));
        assert_eq!(sandbox.path("data/a.db-journal").exists(), name == "KILL");
        assert_untouched(&sandbox);
    }
}

#[test]
fn a_long_statement_and_a_wait_for_a_lock_keep_to_the_time() {
    let sandbox = with_database();
    let long = format!(r#"try sqlite.execute(db, "delete from t; {ENDLESS} select count(*) from c");"#);
    let rows =
        format!(r#"try loop(_ : sqlite.eachRow<int>(db, "{ENDLESS} select n from c where n < 0")) {{}}"#);
    let wait = r#"try const other = sqlite.open("data/a.db");
        try sqlite.execute(other, "pragma busy_timeout = 600000");
        try sqlite.transaction(db, fun() = sqlite.execute(other, "delete from t"));"#;
    for code in [&long, &rows, wait] {
        let stopped = run(&sandbox, "--timeout 300ms", code).exits(1, &["out of time"]);
        assert!(!stopped.err.contains("orderly"), "{}", stopped.err);
    }
    assert_untouched(&sandbox);
}

#[test]
fn writers_that_read_first_wait_for_each_other() {
    let sandbox = with_database();
    let code = r#"try sqlite.execute(db, "pragma journal_mode = wal; pragma synchronous = off");
        loop(_ = 1 to 50) try sqlite.transaction(db, fun() {
            const n = (try sqlite.queryOne<int>(db, "select n from t"))!;
            try sqlite.execute(db, "update t set n = ?", n + 1);
        });"#;
    sandbox.write("main.dg", program(code));
    sandbox.shell("", "dargon main.dg & dargon main.dg & dargon main.dg; wait").succeeds();
    run(&sandbox, "", r#"println(try sqlite.query<int>(db, "select n from t"));"#).prints("[151]");
}

#[test]
fn what_sqlite_takes_counts_towards_the_limit_on_memory() {
    let sandbox = with_database();
    let fill = format!(
        r#"try sqlite.execute(try sqlite.open(":memory:"), "create table t as {ENDLESS} select zeroblob(100000) from c");"#
    );
    let collect = format!(r#"try sqlite.query<uint8[*]>(db, "{ENDLESS} select zeroblob(100000) from c");"#);
    let wide = r#"try loop(_ : sqlite.eachRow<uint8[*][*]>(db, "select zeroblob(8388000), zeroblob(8388000)")) println("read");"#;
    for code in [&fill, &collect, wide] {
        run(&sandbox, "--max-memory 8M", code).exits(1, &["out of memory: the limit is 8 MiB"]);
    }
    let stream = format!(
        r#"var total = 0;
        try loop(pad : sqlite.eachRow<uint8[*]>(db, "{ENDLESS} select zeroblob(100000) from c limit 200")) {{
            total += len(pad) + try sqlite.execute(db, "delete from t where false");
        }}
        println(total);"#
    );
    run(&sandbox, "--max-memory 8M", &stream).prints("20000000");
}

#[test]
fn a_grant_to_read_makes_no_file_beside_a_database() {
    let sandbox = with_database();
    run(&sandbox, "", r#"try sqlite.execute(db, "pragma journal_mode = wal");"#).succeeds();
    let reading = r#"include sqlite;
        println(try sqlite.query<int>(try sqlite.open("data/a.db", readOnly: true), "select n from t"));"#;
    sandbox.write("main.dg", reading);
    sandbox.dargon("run --allow-read data main.dg").exits(1, &["the sandbox may not write"]);
    assert_eq!(fs::read_dir(sandbox.path("data")).unwrap().count(), 1);
    sandbox.dargon("run --allow-read data --allow-write data main.dg").prints("[1]");
}

#[test]
fn the_sandbox_keeps_a_database_to_its_folder() {
    const GRANTS: &str = "--sandbox --allow-read data --allow-write data";
    let sandbox = with_database();
    fs::copy(sandbox.path("data/a.db"), sandbox.path("outside.db")).unwrap();
    symlink("../outside.db", sandbox.path("data/link.db")).unwrap();

    run(&sandbox, "--sandbox", "").exits(1, &["the sandbox may not"]);
    run(&sandbox, "--sandbox --allow-read data", "").exits(1, &["the sandbox may not write"]);
    let usual = "pragma temp_store = memory; create temp table u (n); attach ':memory:' as m; vacuum";
    let usual =
        usual.split("; ").map(|sql| format!("try sqlite.execute(db, \"{sql}\");")).collect::<String>();
    run(&sandbox, GRANTS, &usual).succeeds();
    for path in ["data/link.db", "data/../outside.db", "file:data/a.db"] {
        run(&sandbox, GRANTS, &format!("try sqlite.open(\"{path}\");")).exits(1, &["the sandbox may not"]);
    }
    for sql in [
        "attach 'outside.db' as o",
        "attach 'outside' || '.db' as o",
        "attach 'file:outside.db' as o",
        "vacuum into 'copy.db'",
        "pragma temp_store_directory = '.'",
        "pragma main.TEMP_STORE = file",
        "pragma hard_heap_limit = 1",
    ] {
        let code = format!("try(sqlite.execute(db, \"{sql}\")) {{}} else {{}}");
        run(&sandbox, GRANTS, &code).exits(1, &["not allowed in the sandbox"]);
    }
    assert!(!sandbox.path("copy.db").exists());

    let reading = r#"include sqlite;
        println(try sqlite.query<int>(try sqlite.open("data/a.db", readOnly: true), "select n from t"));
        println(try sqlite.query<int>(try sqlite.open(":memory:"), "select 2"));"#;
    sandbox.write("main.dg", reading);
    sandbox.dargon("run --sandbox --allow-read data main.dg").prints("[1]\n[2]");
}

#[test]
fn a_path_is_never_a_uri() {
    let sandbox = with_database();
    run(
        &sandbox,
        "",
        r#"try sqlite.execute(try sqlite.open("file:b.db?mode=memory"), "create table t (n)");"#,
    )
    .succeeds();
    assert!(sandbox.bytes("file:b.db?mode=memory").starts_with(b"SQLite format 3"));
}

#[test]
fn a_damaged_file_or_a_name_in_another_encoding_is_an_error() {
    let sandbox = with_database();
    let whole = sandbox.bytes("data/a.db");
    let at = whole.windows(5).position(|bytes| bytes == b"t (n)").unwrap() + 3;
    let latin = [&whole[..at], b"\xE9", &whole[at + 1..]].concat();
    for content in [&latin, &whole[..whole.len() / 2], &whole[..50]] {
        sandbox.write("data/a.db", content);
        run(&sandbox, "", r#"try sqlite.query<int>(db, "select * from t");"#).exits(1, &["sqlite.corrupt"]);
    }
}

#[test]
fn the_example_that_mirrors_an_api_tries_again_and_goes_on_where_it_stopped() {
    let page = |id: i32, next: &str| {
        let body = format!(r#"{{"items":[{{"id":{id},"name":"O'Day"}}],"next_cursor":{next}}}"#);
        format!("200 OK\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}", body.len())
    };
    let refusal =
        |status| format!("{status}\r\nConnection: close\r\nRetry-After: 0\r\nContent-Length: 0\r\n\r\n");
    let cut_short = page(2, "null").replace("null}", "");
    let replies =
        [refusal("503 Busy"), page(1, r#""a&b""#), refusal("403 Forbidden"), cut_short, page(2, "null")];

    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let command = format!("run main.dg http://{}/boats boats.db", listener.local_addr().unwrap());
    let server = std::thread::spawn(move || {
        replies.map(|reply| {
            let (mut client, _) = listener.accept().unwrap();
            let lines = BufReader::new(&client).lines().map(Result::unwrap);
            let head = Vec::from_iter(lines.take_while(|line| !line.is_empty()));
            write!(client, "HTTP/1.1 {reply}").unwrap();
            head[0].split(' ').nth(1).unwrap().to_owned()
        })
    });

    let sandbox = Sandbox::new();
    sandbox.write("main.dg", fs::read(repository().join("examples/mirror-api.dg")).unwrap());
    sandbox.dargon(&command).exits(1, &["trying again", "403"]);
    sandbox.dargon(&command).prints("2 boats");
    let second = "/boats?cursor=a%26b";
    assert_eq!(server.join().unwrap(), ["/boats", "/boats", second, second, second]);
    sandbox.dargon(&command).prints("2 boats");
}
