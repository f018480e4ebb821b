//! Reading a table a part at a time, with the result that reading it whole would have.
//!
//! The header and the separator depend only on a table's start, its *head*, which is kept. What depends on all the
//! rows is found by the same scans as for a whole text. For a regular file, those read on through a second reader,
//! so their answers are final. For a pipe they end with the head: a cell that it does not settle is refused, and a
//! `Watch` holds each later row against it.

use std::cell::RefCell;
use std::rc::Rc;

use dargon_vm::{Call, Thrown, Trap, Type, Value, ValueRef};

use super::decode::{Last, Progress};
use super::sheet::{Plan, Sheet};
use super::table::{Quotes, Table};
use super::watch::Watch;
use super::window::{Lines, MAX_ROW_BYTES, PART_BYTES, Sequel, Window};
use super::{Options, header, separator, shape};
use crate::natives::io::{Bookmark, Stream};
use crate::natives::{Failure, inner, misdeclared};

/// A file needs no long head, as it can be read further.
const FILE_HEAD_BYTES: usize = 64 << 10;

struct Rows {
    /// `None` if the table has no rows.
    head: Option<Head>,
    window: Window,
    part_bytes: usize,
    /// Of the first row in the window.
    number: usize,
    progress: Progress,
    watch: Option<Watch>,
    /// What comes after the rows that have been given: the end, or a failure.
    end: Option<Result<(), Thrown>>,
}

struct Head {
    /// From the header on.
    text: String,
    number: usize,
    /// What had been read beyond it, unless it is all of the table.
    beyond: Option<String>,
    /// At what follows that.
    bookmark: Option<Bookmark>,
    separator: u8,
    quotes: Quotes,
    plan: Plan,
}

/// Gives the handle for `next_rows`, which is also where a failure here comes out.
pub fn open<'vm>(
    call: &Call<'vm>,
    row_type: Type<'vm>,
    options: Options,
    look_ahead: usize,
) -> Result<Value<'vm>, Trap> {
    let (window, part_bytes) =
        (Window::new(String::new(), MAX_ROW_BYTES.max(look_ahead)), look_ahead.min(PART_BYTES));
    let mut rows = Rows {
        head: None,
        window,
        part_bytes,
        number: 1,
        progress: Progress::new(0),
        watch: None,
        end: None,
    };
    match rows.settle(call, row_type, options, look_ahead) {
        Ok(()) => {}
        Err(Failure::Thrown(thrown)) => rows.end = Some(Err(thrown)),
        Err(Failure::Trap(trap)) => return Err(trap),
    }
    let bytes = rows.head.as_ref().map_or(0, |head| 2 * head.text.len()) + 4 * PART_BYTES;
    call.result_type().heavy_handle(Rc::new(RefCell::new(rows)), bytes)
}

/// Some of the next rows; none at the end. A failure is given only after all the rows before it.
pub fn next_rows<'vm>(
    call: &Call<'vm>,
    ty: Type<'vm>,
    handle: ValueRef,
    options: Options,
) -> Result<Value<'vm>, Failure> {
    let rows = handle.resource::<RefCell<Rows>>().ok_or_else(misdeclared)?;
    let (mut rows, mut all) = (rows.borrow_mut(), ty.array(0)?);
    while all.as_ref().elements().len() == 0 {
        if let Some(end) = rows.end.clone() {
            return Ok(end.map(|()| all)?);
        }
        rows.end = match rows.read_part(call, &mut all, options) {
            Ok(goes_on) => (!goes_on).then_some(Ok(())),
            Err(Failure::Thrown(thrown)) => Some(Err(thrown)),
            Err(trap) => return Err(trap),
        };
    }
    Ok(all)
}

impl Rows {
    /// Finds the head, and leaves the window at the first row of data.
    fn settle<'vm>(
        &mut self,
        call: &Call<'vm>,
        row_type: Type<'vm>,
        options: Options,
        look_ahead: usize,
    ) -> Result<(), Failure> {
        let stream = Stream::of(call.arg(0)?);
        let (mut reader, limit) = (stream.reader(call)?, self.window.limit);
        let mut least =
            if reader.bookmark().is_some() { look_ahead.min(FILE_HEAD_BYTES) } else { look_ahead };
        loop {
            let Lines { text, beyond } = self.window.lines(call, &mut reader, (least, least), 1)?;
            let (given, bookmark) = (text.len(), beyond.and_then(|_| reader.bookmark()));
            // Once text has been read, some encodings turn out to allow no bookmark.
            if beyond.is_some() && bookmark.is_none() && least < look_ahead {
                least = look_ahead;
                continue;
            }
            // A short head grows by a line at a time, and need not be weighed at each.
            if beyond.is_some() && !separator::may_fill_sample(text) {
                self.window.advance(0, given);
                continue;
            }
            let sequel =
                Sequel { call, source: beyond.zip(bookmark.as_ref()), limit, is_missed: false.into() };
            let planned = |table| Ok((table, Plan::settle(table, row_type, options)?));
            let found = header::find(text, beyond.and(Some(&sequel)), row_type, options);
            let settled = found.and_then(|table| table.map(planned).transpose());
            if sequel.is_missed.get() && !matches!(settled, Err(Failure::Trap(_))) {
                self.window.advance(0, given);
                continue;
            }
            let Some((table @ Table { number, separator, quotes, .. }, plan)) = settled? else {
                return Ok(());
            };
            let sheet = Sheet::new(table, &plan, row_type, options)?;
            self.watch =
                (beyond.is_some() && bookmark.is_none()).then(|| Watch::new(table, &sheet)).transpose()?;
            let progress = if self.watch.is_some() { Progress::partial } else { Progress::new };
            (self.number, self.progress) = (sheet.body.number, progress(plan.width));
            let (used, text, beyond) =
                (given - sheet.body.text.len(), table.text.into(), beyond.map(String::from));
            drop(sheet);
            self.head = Some(Head { text, number, beyond, bookmark, separator, quotes, plan });
            self.window.advance(used, 0);
            return Ok(());
        }
    }

    /// Adds the rows of the next lines, and says whether there are more.
    fn read_part<'vm>(
        &mut self,
        call: &Call<'vm>,
        all: &mut Value<'vm>,
        options: Options,
    ) -> Result<bool, Failure> {
        let Self { head: Some(head), window, progress, watch, .. } = self else { return Ok(false) };
        let (stream, limit) = (Stream::of(call.arg(0)?), window.limit);
        let Lines { text, beyond } =
            window.lines(call, &mut *stream.reader(call)?, (0, self.part_bytes), self.number)?;

        let source = head.beyond.as_deref().zip(head.bookmark.as_ref());
        let sequel = Sequel { call, source, limit, is_missed: false.into() };
        let (separator, quotes, budget) = (head.separator, head.quotes, call.budget());
        let table = Table {
            text: &head.text,
            number: head.number,
            separator,
            quotes,
            budget,
            sequel: head.beyond.as_ref().and(Some(&sequel)),
        };
        let sheet = Sheet::new(table, &head.plan, inner(all.ty()), options)?;

        let unknown = Sequel { source: None, is_missed: false.into(), ..sequel };
        let (mut rest, mut last) = (
            Table { text, number: self.number, sequel: beyond.and(Some(&unknown)), ..table },
            Last::default(),
        );
        let mut values = Vec::new();
        let mut outcome = sheet.read_rows(&mut rest, progress, watch.as_mut(), &mut last, |value| {
            values.push(value);
            Ok(())
        });

        // A row that may hold totals is not given out until the rows after it show that it does not.
        if sheet.may_end_in_totals() && shape::is_labelled_as_totals(&last.row) {
            if outcome.is_ok() && beyond.is_none() {
                outcome = sheet.expect_no_totals(&last.row, watch.as_ref());
            }
            if outcome.is_err() || beyond.is_some() {
                values.truncate(last.index);
                (rest.text, rest.number) = (last.row.onwards, last.row.number);
            }
        }
        values.into_iter().try_for_each(|value| all.push(value))?;
        let (given, left, goes_on) = (text.len(), rest.text.len(), beyond.is_some());
        self.number = rest.number;
        window.advance(given - left, given);
        outcome.map(|()| goes_on)
    }
}
