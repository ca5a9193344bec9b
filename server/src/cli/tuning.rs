//! Settings of the operating system that a server of live streams needs.

/// Left alone, glibc learns to keep freed frame buffers for reuse, and as viewers of every size come and
/// go they pile up in each thread's arena. A fixed threshold has it hand them back to the system.
pub fn return_large_buffers() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `mallopt` takes no pointers, and no other thread has started yet.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 256 * 1024);
    }
}

/// Windows wakes a sleeping thread only every 15.6 ms, which is a whole frame, unless the process asks for better.
/// The request lasts until the process ends.
#[cfg(windows)]
pub fn sharpen_timers() {
    use windows_sys::Win32::Media::{TIMERR_NOERROR, timeBeginPeriod};
    use windows_sys::Win32::System::Threading::{
        GetCurrentProcess, PROCESS_POWER_THROTTLING_CURRENT_VERSION,
        PROCESS_POWER_THROTTLING_IGNORE_TIMER_RESOLUTION, PROCESS_POWER_THROTTLING_STATE,
        ProcessPowerThrottling, SetProcessInformation,
    };

    // Windows 11 ignores the request while the process's window is hidden, unless that kind of throttling is
    // turned off. Earlier versions refuse this call, and do not need it.
    let throttling = PROCESS_POWER_THROTTLING_STATE {
        Version: PROCESS_POWER_THROTTLING_CURRENT_VERSION,
        ControlMask: PROCESS_POWER_THROTTLING_IGNORE_TIMER_RESOLUTION,
        StateMask: 0,
    };
    let size = size_of_val(&throttling) as u32;
    // SAFETY: the pointer and the size describe `throttling`, which the call only reads.
    unsafe {
        SetProcessInformation(
            GetCurrentProcess(),
            ProcessPowerThrottling,
            (&raw const throttling).cast(),
            size,
        )
    };
    // SAFETY: `timeBeginPeriod` takes no pointers.
    if unsafe { timeBeginPeriod(1) } != TIMERR_NOERROR {
        tracing::warn!("Windows refused timers of 1 ms, so frames may be up to 16 ms late");
    }
}

/// Other systems' timers are precise already.
#[cfg(not(windows))]
pub fn sharpen_timers() {}
