//! Rust aborts the process when an allocation fails, unless a hook unwinds instead. The function
//! that sets the hook is not yet stable, so `alloc_hook.rs` alone is compiled with unstable
//! features on. If a compiler refuses it, the build goes on without the hook.

use std::env::var;
use std::process::Command;

fn main() -> Result<(), std::env::VarError> {
    println!("cargo::rerun-if-changed=alloc_hook.rs");
    println!("cargo::rustc-check-cfg=cfg(has_alloc_hook)");
    let folder = var("OUT_DIR")?;
    let compiled = Command::new(var("RUSTC")?)
        .env("RUSTC_BOOTSTRAP", "alloc_hook")
        .args(["alloc_hook.rs", "--crate-name=alloc_hook", "--crate-type=rlib", "--edition=2024"])
        .args(["-O", "--target", &var("TARGET")?, "--out-dir", &folder])
        .status();
    if compiled.is_ok_and(|status| status.success()) {
        println!("cargo::rustc-link-search=crate={folder}");
        println!("cargo::rustc-cfg=has_alloc_hook");
    } else {
        println!("cargo::warning=without the allocation hook, running out of memory will abort");
    }
    Ok(())
}
