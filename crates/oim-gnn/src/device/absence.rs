//! Why a device cannot be had.

/// Why a back end has no device to give.
pub(super) enum Absence {
    NoDevice(String),
    /// There is one, and it does not work.
    #[cfg_attr(not(feature = "cuda"), expect(dead_code))]
    Fault(String),
}

/// The innermost cause in one of Burn's messages, on one line.
pub(super) fn root_cause(message: &str) -> String {
    let causes = message.split("Backtrace:").next().unwrap_or_default();
    causes.rsplit("Caused by:").next().unwrap_or_default().split_whitespace().collect::<Vec<_>>().join(" ")
}

pub(crate) fn panic_text(panic: &(dyn std::any::Any + Send)) -> String {
    panic
        .downcast_ref::<String>()
        .map(String::as_str)
        .or(panic.downcast_ref::<&str>().copied())
        .unwrap_or("a kernel failed")
        .to_owned()
}
