//! The one gate for parallel work: threads, cancellation and progress.
//!
//! Threads live for one call. There is no pool for a forked child to inherit without its threads.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use super::interrupt;
use crate::{Error, Result};

const LONG_BATCH: usize = 24;

/// Shared by a running job and the thread that watches it.
#[derive(Debug, Default)]
pub struct Control {
    cancelled: AtomicBool,
    done: AtomicUsize,
    total: AtomicUsize,
}

impl Control {
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    pub fn is_cancelled(&self) -> bool {
        self.cancelled.load(Relaxed)
    }

    /// Items finished, and items announced so far.
    pub fn progress(&self) -> (usize, usize) {
        (self.done.load(Relaxed), self.total.load(Relaxed))
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Runner<'a> {
    workers: usize,
    control: Option<&'a Control>,
    reports_progress: bool,
    has_long_batches: bool,
}

impl<'a> Runner<'a> {
    pub fn new(workers: usize, control: &'a Control) -> Self {
        let (workers, control) = (workers.max(1), Some(control));
        Self { workers, control, reports_progress: true, has_long_batches: false }
    }

    /// One thread without progress, which stops on that thread's signal.
    pub fn serial() -> Self {
        Self { workers: 1, control: None, reports_progress: false, has_long_batches: false }
    }

    /// For work inside an item of this runner: one thread, no progress, the same cancellation.
    pub fn nested(self) -> Self {
        Self { workers: 1, ..self.quiet() }
    }

    /// For a short step that should not move the progress bar.
    pub fn quiet(self) -> Self {
        Self { reports_progress: false, ..self }
    }

    /// For items that are cheaper if the same thread has just done the one before.
    pub fn in_long_batches(self) -> Self {
        Self { has_long_batches: true, ..self }
    }

    pub fn workers(self) -> usize {
        self.workers
    }

    /// Long loops outside [`Self::map`] call this now and then.
    pub fn check(self) -> Result<()> {
        let is_cancelled = self.control.map_or_else(interrupt::is_requested, Control::is_cancelled);
        if !is_cancelled {
            return Ok(());
        }
        // A search may take an error for a bad point and go on, so a watched job unwinds instead.
        interrupt::checkpoint();
        Err(Error::Cancelled)
    }

    /// Batches keep the queue's lock cold, and are small enough for threads to finish together.
    fn batch_size(self, count: usize) -> usize {
        if self.has_long_batches {
            let rounds = count.div_ceil(LONG_BATCH * self.workers).max(1);
            return count.div_ceil(rounds * self.workers).max(1);
        }
        (count / (32 * self.workers)).clamp(1, 64)
    }

    /// Of `count` items, the thread that has item `index` goes on with those up to this one.
    pub fn batch_end(self, index: usize, count: usize) -> usize {
        (index + 1).next_multiple_of(self.batch_size(count)).min(count)
    }

    /// `work(scratch, i)` for each `i` below `count`, in index order. Each thread makes one scratch.
    pub fn map<S, T: Send>(
        self,
        count: usize,
        scratch: impl Fn() -> S + Sync,
        work: impl Fn(&mut S, usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let mut slots: Vec<Option<T>> = (0..count).map(|_| None).collect();
        self.fill(&mut slots, 1, scratch, |scratch, index, slot| {
            slot[0] = Some(work(scratch, index)?);
            Ok(())
        })?;
        Ok(slots.into_iter().flatten().collect())
    }

    /// `work(scratch, i, item)` for each item of `width` entries in `out`.
    /// If items fail, the error of the first one is returned, whatever the number of threads.
    pub fn fill<S, T: Send>(
        self,
        out: &mut [T],
        width: usize,
        scratch: impl Fn() -> S + Sync,
        work: impl Fn(&mut S, usize, &mut [T]) -> Result<()> + Sync,
    ) -> Result<()> {
        if out.is_empty() {
            return Ok(());
        }
        let count = out.len() / width;
        let progress = self.control.filter(|_| self.reports_progress);
        if let Some(control) = progress {
            control.total.fetch_add(count, Relaxed);
        }
        let batch = self.batch_size(count);
        let queue = Mutex::new(out.chunks_mut(batch * width).enumerate());
        let has_failed = AtomicBool::new(false);
        let drain = || -> Option<(usize, Error)> {
            let _stops_the_others = RaiseOnUnwind(&has_failed);
            let mut scratch = scratch();
            while !has_failed.load(Relaxed) {
                let (number, items) = queue.lock().ok()?.next()?;
                for (index, item) in (number * batch..).zip(items.chunks_mut(width)) {
                    if let Err(error) = self.check().and_then(|()| work(&mut scratch, index, item))
                    {
                        has_failed.store(true, Relaxed);
                        return Some((index, error));
                    }
                }
                if let Some(control) = progress {
                    control.done.fetch_add(items.len() / width, Relaxed);
                }
            }
            None
        };
        let first_failure = std::thread::scope(|scope| {
            // If the system refuses a thread, the others take its share.
            let helpers: Vec<_> = (1..self.workers.min(count))
                .filter_map(|_| {
                    let signal = interrupt::signal();
                    let help = move || interrupt::under(signal, drain);
                    std::thread::Builder::new().spawn_scoped(scope, help).ok()
                })
                .collect();
            let own = drain();
            let theirs = helpers.into_iter().map(|helper| {
                helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            });
            theirs.chain([own]).flatten().min_by_key(|(index, _)| *index)
        });
        first_failure.map_or(Ok(()), |(_, error)| Err(error))
    }
}

struct RaiseOnUnwind<'a>(&'a AtomicBool);

impl Drop for RaiseOnUnwind<'_> {
    fn drop(&mut self) {
        self.0.fetch_or(std::thread::panicking(), Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_come_in_index_order_and_are_counted() {
        let control = Control::default();
        let squares = Runner::new(3, &control).map(1000, || (), |(), i| Ok(i * i)).unwrap();
        assert_eq!(squares, (0..1000).map(|i| i * i).collect::<Vec<_>>());
        assert_eq!(control.progress(), (1000, 1000));
    }

    #[test]
    fn the_first_error_wins() {
        let control = Control::default();
        let fail_late =
            |_: &mut (), i: usize| if i < 500 { Ok(i) } else { Err(Error::ConstantColumn(i)) };
        assert_eq!(
            Runner::new(4, &control).map(1000, || (), fail_late),
            Err(Error::ConstantColumn(500))
        );
    }

    #[test]
    fn cancelling_stops_nested_work() {
        let control = Control::default();
        control.cancel();
        assert_eq!(
            Runner::new(2, &control).nested().map(5, || (), |(), i| Ok(i)),
            Err(Error::Cancelled)
        );
    }
}
