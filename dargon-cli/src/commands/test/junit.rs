//! The results as JUnit XML, with a suite for each file.

use std::io;
use std::time::Duration;

use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

use super::verdict::{Record, Verdict};

pub fn document(records: &[Record], time: Duration) -> io::Result<Vec<u8>> {
    let mut report = Report::new("dargon test");
    report.set_time(time);
    for file in records.chunk_by(|a, b| a.case.path == b.case.path) {
        let mut suite = TestSuite::new(allowed(&file[0].case.path));
        suite
            .set_time(file.iter().map(|record| record.time).sum())
            .add_test_cases(file.iter().map(test_case));
        report.add_test_suite(suite);
    }
    let mut bytes = Vec::new();
    report.serialize(&mut bytes).map_err(io::Error::other)?;
    Ok(bytes)
}

fn test_case(Record { case, verdict, output, time }: &Record) -> TestCase {
    let mut status = match verdict {
        Verdict::Passed => TestCaseStatus::success(),
        Verdict::Skipped(_) => TestCaseStatus::skipped(),
        Verdict::Failed(_) => TestCaseStatus::non_success(NonSuccessKind::Failure),
    };
    match verdict {
        Verdict::Passed => &mut status,
        Verdict::Skipped(reason) => status.set_message(allowed(reason)),
        Verdict::Failed(why) => {
            status.set_message(allowed(&why.headline)).set_description(allowed(&why.text))
        }
    };
    let mut test = TestCase::new(allowed(&case.title()), status);
    test.set_classname(allowed(&case.path)).set_time(*time);
    test.extra.insert("file".into(), allowed(&case.path).into());
    test.extra.insert("line".into(), case.line.to_string().into());
    if let Some(output) = output {
        test.set_system_out(allowed(output));
    }
    test
}

/// quick-junit takes out colours and control characters, tabs among them, but not these two that XML forbids.
fn allowed(text: &str) -> String {
    text.replace(['\u{FFFE}', '\u{FFFF}'], "\u{FFFD}").replace('\t', "    ")
}
