//! Chooses how the interpreter dispatches; see `src/execution/interpreter/cpu.rs`.

fn main() {
    let var = |name| std::env::var(name).unwrap_or_default();
    let optimised = var("OPT_LEVEL") != "0";
    if optimised && matches!(var("CARGO_CFG_TARGET_ARCH").as_str(), "x86_64" | "aarch64") {
        println!("cargo::rustc-cfg=tail_calls");
    }
    println!("cargo::rerun-if-changed=build.rs");
}
