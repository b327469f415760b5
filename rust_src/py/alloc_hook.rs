//! The one unstable function that the binding needs, in a crate of its own; see `build.rs`.

#![feature(alloc_error_hook)]

pub use std::alloc::Layout;

pub fn set(hook: fn(Layout)) {
    std::alloc::set_alloc_error_hook(hook);
}
