/// A callback for long work: `progress(task, done, total)`. It may be called from any thread.
pub type Progress<'a> = &'a (dyn Fn(&str, u64, u64) + Sync);
