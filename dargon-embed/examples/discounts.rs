//! A shop lets its staff write pricing rules, and trusts them with neither its files nor its time.
//!
//! Run it with `cargo run -p dargon-embed --example discounts`.

use std::collections::HashMap;

use dargon_embed::serde::{Deserialize, Serialize};
use dargon_embed::{Builder, Error, Limits};

const RULES: &str = r#"
include host;

export record Quote { int cents; str[*] notes; }

export fun quote(host.Line[] basket : Quote!) {
	var Quote quote;
	loop(line : basket) {
		var paid = line.count;
		if(line.count >= 3) {
			paid -= line.count / 3;
			arrayAdd(quote.notes, "three for two on {line.item}");
		}
		quote.cents += paid * try host.price(line.item);
	}
	return quote;
}

export fun careless(: int) {
	var seen = [0];
	loop { seen += seen; }
}
"#;

#[derive(Serialize)]
#[serde(crate = "dargon_embed::serde")]
struct Line {
    item: &'static str,
    count: u32,
}

#[derive(Deserialize)]
#[serde(crate = "dargon_embed::serde")]
struct Quote {
    cents: u32,
    notes: Vec<String>,
}

fn main() -> Result<(), Error> {
    let prices = HashMap::from([("tea", 350), ("scone", 220)]);
    let mut rules = Builder::new()
        .declare("export record Line { str item; int count; }")
        .function("fun price(str item : int!)", move |item: String| {
            prices.get(&*item).copied().ok_or(format!("we do not sell {item}"))
        })
        .limits(Limits::new().steps(1_000_000).memory(8 << 20))
        .compile("rules.dg", RULES)?;

    let unsold = rules.call::<Quote>("quote", ([Line { item: "gin", count: 1 }],));
    let runaway = rules.call::<i32>("careless", ());
    for error in [unsold.err(), runaway.err()].into_iter().flatten() {
        println!("{:?}: {error}", error.kind());
    }

    let basket = [Line { item: "tea", count: 1 }, Line { item: "scone", count: 3 }];
    let quote: Quote = rules.call("quote", (basket,))?;
    println!("{} cents, with {}", quote.cents, quote.notes.join(" and "));
    Ok(())
}
