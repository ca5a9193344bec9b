//! The functions that the Vulkan loader calls.
//!
//! The loader and wgpu keep to the Vulkan specification, which is what makes each pointer here valid. Each wrapper
//! passes its arguments on to the real driver's function of the same name and type.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{CStr, CString, c_char};
use std::sync::{LazyLock, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use ash::vk::{self, Handle};

use crate::rules::{applies, log, number};
use crate::{DRIVER_VARIABLE, NAME};

type Function = unsafe extern "system" fn();

/// Vulkan objects are known by the numbers of their handles.
#[derive(Default)]
struct State {
    /// The real driver's function for each one that is wrapped.
    real: BTreeMap<&'static str, Function>,
    devices: BTreeMap<u64, Device>,
    device_of_queue: BTreeMap<u64, vk::Device>,
    entry_of_pipeline: BTreeMap<u64, String>,
    /// The command buffers whose bound pipeline is to be skipped.
    skipping: BTreeSet<u64>,
    largest_copy: u64,
}

#[derive(Default)]
struct Device {
    is_lost: bool,
    /// For each value that a submission signals and that has not been reported yet, when it may be. That is never
    /// for a device that has hung.
    pending: BTreeMap<u64, Option<Instant>>,
}

fn state() -> MutexGuard<'static, State> {
    static STATE: LazyLock<Mutex<State>> = LazyLock::new(Mutex::default);
    STATE.lock().unwrap()
}

fn with_device<T>(device: vk::Device, work: impl FnOnce(&mut Device) -> T) -> T {
    work(state().devices.entry(device.as_raw()).or_default())
}

impl Device {
    /// The first value that must not be reported yet.
    fn first_held(&self) -> Option<u64> {
        let now = Instant::now();
        self.pending.iter().find(|(_, due)| due.is_none_or(|due| due > now)).map(|(&value, _)| value)
    }
}

/// Calls the real driver.
macro_rules! real {
    ($name:ident as $kind:ident($($argument:expr),*)) => {{
        let function = state().real[stringify!($name)];
        // SAFETY: the driver gave this function under this name, so it has this type.
        unsafe { std::mem::transmute::<Function, vk::$kind>(function)($($argument),*) }
    }};
}

/// Finds a symbol of the real driver.
fn symbol(name: &CStr) -> Function {
    let path = CString::new(std::env::var(DRIVER_VARIABLE).unwrap()).unwrap();
    // SAFETY: both strings end in zero, and the symbols that are asked for are functions.
    unsafe {
        let library = libc::dlopen(path.as_ptr(), libc::RTLD_NOW);
        assert!(!library.is_null(), "cannot load {path:?}");
        std::mem::transmute::<*mut libc::c_void, Option<Function>>(libc::dlsym(library, name.as_ptr()))
            .unwrap()
    }
}

#[unsafe(no_mangle)]
unsafe extern "system" fn vk_icdNegotiateLoaderICDInterfaceVersion(version: *mut u32) -> vk::Result {
    type Negotiate = unsafe extern "system" fn(*mut u32) -> vk::Result;
    // The loader unloads a driver with its last instance. This one has to remember which rules are spent.
    let mut own = std::mem::MaybeUninit::<libc::Dl_info>::uninit();
    // SAFETY: `dladdr` fills `own` for an address in this library, and the loader's `version` is valid.
    unsafe {
        assert_ne!(libc::dladdr(symbol as *const libc::c_void, own.as_mut_ptr()), 0);
        libc::dlopen(own.assume_init().dli_fname, libc::RTLD_NOW | libc::RTLD_NODELETE);
        // Later versions of the interface would have the loader look for more entry points.
        *version = (*version).min(5);
        std::mem::transmute::<Function, Negotiate>(symbol(c"vk_icdNegotiateLoaderICDInterfaceVersion"))(
            version,
        )
    }
}

#[unsafe(no_mangle)]
unsafe extern "system" fn vk_icdGetInstanceProcAddr(
    instance: vk::Instance,
    name: *const c_char,
) -> Option<Function> {
    let find = symbol(c"vk_icdGetInstanceProcAddr");
    // SAFETY: the function has this type, and `name` is a string.
    unsafe {
        let find = std::mem::transmute::<Function, vk::PFN_vkGetInstanceProcAddr>(find);
        find(instance, name).map(|real| wrap(CStr::from_ptr(name), real))
    }
}

unsafe extern "system" fn get_device_proc_addr(device: vk::Device, name: *const c_char) -> Option<Function> {
    let real = real!(vkGetDeviceProcAddr as PFN_vkGetDeviceProcAddr(device, name))?;
    // SAFETY: `name` is a string.
    Some(wrap(unsafe { CStr::from_ptr(name) }, real))
}

/// Returns the wrapper of a function, or the function itself if it has none.
fn wrap(name: &CStr, real: Function) -> Function {
    let wrappers: [(&str, *const ()); 15] = [
        ("vkGetDeviceProcAddr", get_device_proc_addr as _),
        ("vkGetPhysicalDeviceProperties", get_properties as _),
        ("vkGetPhysicalDeviceProperties2", get_properties_2 as _),
        ("vkCreateDevice", create_device as _),
        ("vkGetDeviceQueue", get_device_queue as _),
        ("vkCreateComputePipelines", create_compute_pipelines as _),
        ("vkCmdBindPipeline", bind_pipeline as _),
        ("vkCmdDispatch", dispatch as _),
        ("vkCmdDispatchIndirect", dispatch_indirect as _),
        ("vkCmdCopyBuffer", copy_buffer as _),
        ("vkQueueSubmit", queue_submit as _),
        ("vkQueueWaitIdle", queue_wait_idle as _),
        ("vkDeviceWaitIdle", device_wait_idle as _),
        ("vkWaitSemaphores", wait_semaphores as _),
        ("vkGetSemaphoreCounterValue", get_semaphore_counter_value as _),
    ];
    let name = name.to_str().unwrap().trim_end_matches("KHR");
    let Some((name, wrapper)) = wrappers.into_iter().find(|(other, _)| *other == name) else { return real };
    state().real.insert(name, real);
    // SAFETY: every wrapper is a function, which the caller casts back to its own type.
    unsafe { std::mem::transmute::<*const (), Function>(wrapper) }
}

fn disguise(properties: &mut vk::PhysicalDeviceProperties) {
    if applies("hardware") {
        properties.device_type = vk::PhysicalDeviceType::DISCRETE_GPU;
        *properties = properties.device_name(&CString::new(NAME).unwrap()).unwrap();
    }
}

unsafe extern "system" fn get_properties(
    adapter: vk::PhysicalDevice,
    out: &mut vk::PhysicalDeviceProperties,
) {
    real!(vkGetPhysicalDeviceProperties as PFN_vkGetPhysicalDeviceProperties(adapter, out));
    disguise(out);
}

unsafe extern "system" fn get_properties_2(
    adapter: vk::PhysicalDevice,
    out: &mut vk::PhysicalDeviceProperties2,
) {
    real!(vkGetPhysicalDeviceProperties2 as PFN_vkGetPhysicalDeviceProperties2(adapter, out));
    disguise(&mut out.properties);
}

unsafe extern "system" fn create_device(
    adapter: vk::PhysicalDevice,
    info: *const vk::DeviceCreateInfo,
    allocator: *const vk::AllocationCallbacks,
    device: &mut vk::Device,
) -> vk::Result {
    let result = real!(vkCreateDevice as PFN_vkCreateDevice(adapter, info, allocator, device));
    state().devices.insert(device.as_raw(), Device::default());
    log("device");
    result
}

unsafe extern "system" fn get_device_queue(
    device: vk::Device,
    family: u32,
    index: u32,
    queue: &mut vk::Queue,
) {
    real!(vkGetDeviceQueue as PFN_vkGetDeviceQueue(device, family, index, queue));
    state().device_of_queue.insert(queue.as_raw(), device);
}

unsafe extern "system" fn create_compute_pipelines(
    device: vk::Device,
    cache: vk::PipelineCache,
    count: u32,
    info: &vk::ComputePipelineCreateInfo,
    allocator: *const vk::AllocationCallbacks,
    pipeline: &mut vk::Pipeline,
) -> vk::Result {
    assert_eq!(count, 1, "wgpu makes one pipeline at a time");
    // SAFETY: the entry point's name is a string.
    let entry = unsafe { CStr::from_ptr(info.stage.p_name) }.to_str().unwrap();
    log(&format!("compile {entry}"));
    if applies(&format!("refuse {entry}")) {
        *pipeline = vk::Pipeline::null();
        return vk::Result::ERROR_UNKNOWN;
    }
    let result = real!(vkCreateComputePipelines as PFN_vkCreateComputePipelines(device, cache, 1, info, allocator, pipeline));
    state().entry_of_pipeline.insert(pipeline.as_raw(), entry.into());
    result
}

unsafe extern "system" fn bind_pipeline(
    commands: vk::CommandBuffer,
    point: vk::PipelineBindPoint,
    pipeline: vk::Pipeline,
) {
    real!(vkCmdBindPipeline as PFN_vkCmdBindPipeline(commands, point, pipeline));
    let mut state = state();
    let is_idle = number("idle-after-copy").is_some_and(|bytes| state.largest_copy >= bytes);
    match is_idle || applies(&format!("skip {}", state.entry_of_pipeline[&pipeline.as_raw()])) {
        true => state.skipping.insert(commands.as_raw()),
        false => state.skipping.remove(&commands.as_raw()),
    };
}

fn is_skipping(commands: vk::CommandBuffer) -> bool {
    state().skipping.contains(&commands.as_raw())
}

unsafe extern "system" fn dispatch(commands: vk::CommandBuffer, x: u32, y: u32, z: u32) {
    if !is_skipping(commands) {
        real!(vkCmdDispatch as PFN_vkCmdDispatch(commands, x, y, z));
    }
}

unsafe extern "system" fn dispatch_indirect(commands: vk::CommandBuffer, buffer: vk::Buffer, offset: u64) {
    if !is_skipping(commands) {
        real!(vkCmdDispatchIndirect as PFN_vkCmdDispatchIndirect(commands, buffer, offset));
    }
}

unsafe extern "system" fn copy_buffer(
    commands: vk::CommandBuffer,
    from: vk::Buffer,
    to: vk::Buffer,
    count: u32,
    regions: &vk::BufferCopy,
) {
    real!(vkCmdCopyBuffer as PFN_vkCmdCopyBuffer(commands, from, to, count, regions));
    let mut state = state();
    state.largest_copy = state.largest_copy.max(regions.size);
}

fn never_return() -> ! {
    loop {
        std::thread::park();
    }
}

/// Applies the rules about a call, and returns whether the device is lost.
fn enter(device: vk::Device, call: &str) -> bool {
    if applies(&format!("freeze {call}")) {
        never_return();
    }
    if with_device(device, |device| device.is_lost) {
        return true;
    }
    let is_lost = applies(&format!("lose {call}"));
    if is_lost {
        // The caller is now free to destroy everything, so the real driver must have finished with it.
        _ = real!(vkDeviceWaitIdle as PFN_vkDeviceWaitIdle(device));
        with_device(device, |device| device.is_lost = true);
    }
    is_lost
}

fn log_thread() {
    log(&format!("thread {}", std::fs::read_to_string("/proc/thread-self/comm").unwrap().trim()));
}

/// The highest value that a submission gives to a timeline semaphore. wgpu has one such for each device.
fn signalled_value(info: &vk::SubmitInfo) -> Option<u64> {
    let mut next = info.p_next.cast::<vk::BaseInStructure>();
    // SAFETY: each structure in the chain starts with its type and its successor, and has the array that it counts.
    unsafe {
        while next.as_ref()?.s_type != vk::StructureType::TIMELINE_SEMAPHORE_SUBMIT_INFO {
            next = (*next).p_next;
        }
        let timeline = &*next.cast::<vk::TimelineSemaphoreSubmitInfo>();
        let count = timeline.signal_semaphore_value_count as usize;
        // The entries of binary semaphores are all ones.
        let values = std::slice::from_raw_parts(timeline.p_signal_semaphore_values, count);
        values.iter().copied().filter(|&value| value != u64::MAX).max()
    }
}

unsafe extern "system" fn queue_submit(
    queue: vk::Queue,
    count: u32,
    info: &vk::SubmitInfo,
    fence: vk::Fence,
) -> vk::Result {
    let device = state().device_of_queue[&queue.as_raw()];
    log_thread();
    if enter(device, "submit") {
        return vk::Result::ERROR_DEVICE_LOST;
    }
    let value = signalled_value(info).expect("the real driver has timeline semaphores");
    let due =
        (!applies("hang")).then(|| Instant::now() + Duration::from_millis(number("delay").unwrap_or(0)));
    let pending = with_device(device, |device| {
        device.pending.insert(value, due);
        device.pending.len()
    });
    log(&format!("submit {pending}"));
    real!(vkQueueSubmit as PFN_vkQueueSubmit(queue, count, info, fence))
}

unsafe extern "system" fn queue_wait_idle(queue: vk::Queue) -> vk::Result {
    let device = state().device_of_queue[&queue.as_raw()];
    _ = real!(vkQueueWaitIdle as PFN_vkQueueWaitIdle(queue));
    finish_idle_wait(device)
}

unsafe extern "system" fn device_wait_idle(device: vk::Device) -> vk::Result {
    _ = real!(vkDeviceWaitIdle as PFN_vkDeviceWaitIdle(device));
    finish_idle_wait(device)
}

fn finish_idle_wait(device: vk::Device) -> vk::Result {
    if with_device(device, |device| device.pending.values().any(Option::is_none)) {
        never_return();
    }
    if with_device(device, |device| device.is_lost) {
        vk::Result::ERROR_DEVICE_LOST
    } else {
        vk::Result::SUCCESS
    }
}

unsafe extern "system" fn wait_semaphores(
    device: vk::Device,
    info: &vk::SemaphoreWaitInfo,
    timeout: u64,
) -> vk::Result {
    log_thread();
    if enter(device, "wait") {
        return vk::Result::ERROR_DEVICE_LOST;
    }
    // SAFETY: a wait has at least one value.
    let value = unsafe { *info.p_values };
    let started = Instant::now();
    while with_device(device, |device| device.first_held().is_some_and(|held| held <= value)) {
        if started.elapsed() >= Duration::from_nanos(timeout) {
            return vk::Result::TIMEOUT;
        }
        std::thread::sleep(Duration::from_millis(1));
    }
    real!(vkWaitSemaphores as PFN_vkWaitSemaphores(device, info, timeout))
}

unsafe extern "system" fn get_semaphore_counter_value(
    device: vk::Device,
    semaphore: vk::Semaphore,
    value: &mut u64,
) -> vk::Result {
    if enter(device, "query") {
        return vk::Result::ERROR_DEVICE_LOST;
    }
    let result =
        real!(vkGetSemaphoreCounterValue as PFN_vkGetSemaphoreCounterValue(device, semaphore, value));
    with_device(device, |device| {
        *value = device.first_held().map_or(*value, |held| (*value).min(held - 1));
        device.pending.retain(|signalled, _| signalled > value);
    });
    result
}
