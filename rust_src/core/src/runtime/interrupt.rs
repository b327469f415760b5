//! Ctrl-C for code that has no [`Runner`](super::parallel::Runner) and returns no `Result`.
//!
//! Each working thread knows its job's signal, and [`checkpoint`] unwinds to the binding once that
//! is raised. Do not call it while a `LazyLock` is being filled, which unwinding would poison.

use std::cell::RefCell;
use std::panic::resume_unwind;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

const POLL_INTERVAL: Duration = Duration::from_millis(20);
const FEW_VALUES: usize = 1 << 14;

/// Whether the job should stop.
pub type Signal = Arc<dyn Fn() -> bool + Send + Sync>;

/// What [`checkpoint`] unwinds with.
pub struct Interrupted;

thread_local! {
    static SIGNAL: RefCell<Option<Signal>> = const { RefCell::new(None) };
}

/// Runs `work` with `signal` as this thread's.
pub fn under<T>(signal: Option<Signal>, work: impl FnOnce() -> T) -> T {
    struct Restore(Option<Signal>);
    impl Drop for Restore {
        fn drop(&mut self) {
            SIGNAL.set(self.0.take());
        }
    }
    let _restore = Restore(SIGNAL.replace(signal));
    work()
}

pub fn signal() -> Option<Signal> {
    SIGNAL.with_borrow(Clone::clone)
}

pub fn is_requested() -> bool {
    signal().is_some_and(|is_raised| is_raised())
}

/// Costs tens of nanoseconds.
#[inline(never)]
pub fn checkpoint() {
    if is_requested() {
        resume_unwind(Box::new(Interrupted));
    }
}

/// For a pass over `values` numbers. It costs nothing where they are few.
#[inline(always)]
pub fn checkpoint_if_many(values: usize) {
    if values > FEW_VALUES {
        checkpoint();
    }
}

/// For a long call to a library that has no checkpoints. If the job stops, the call is left to end
/// on a thread of its own.
pub fn abandonable<T: Send + 'static>(work: impl Fn() -> T + Send + Sync + 'static) -> T {
    let (work, (finished, watcher)) = (Arc::new(work), mpsc::channel::<()>());
    let shared = Arc::clone(&work);
    let Ok(helper) = std::thread::Builder::new().spawn(move || {
        let _hangs_up_on_return_or_panic = finished;
        shared()
    }) else {
        return work();
    };
    while watcher.recv_timeout(POLL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
        checkpoint();
    }
    helper.join().unwrap_or_else(|panic| resume_unwind(panic))
}

#[cfg(test)]
mod tests {
    use std::panic::catch_unwind;

    use super::*;

    #[test]
    fn a_raised_signal_unwinds_and_is_then_forgotten() {
        let endless = || abandonable(std::thread::park);
        let stopped = catch_unwind(|| under(Some(Arc::new(|| true)), endless));
        assert!(stopped.is_err_and(|payload| payload.is::<Interrupted>()));
        assert!(!is_requested());
        assert_eq!(abandonable(|| 7), 7);
    }
}
