//! `raincast doctor`: the machine's adapters, each tested against the CPU, in a form to paste into a bug report.

use std::io::{self, Write};
use std::time::Duration;

use raincast_render::{Adapter, Backend, RenderContext, Renderer, Status, Trial};
use serde_json::{Map, Value, json};

use super::flags::AdapterFlag;

/// The beginnings of the variables that decide which drivers are loaded and how. None of them holds a secret.
const VARIABLES: [&str; 8] = [
    "RAINCAST_BACKEND",
    "RAINCAST_ADAPTER",
    "WGPU_",
    "VK_",
    "MESA_VK_",
    "DRI_PRIME",
    "NVIDIA_DRIVER_CAPABILITIES",
    "RAYON_NUM_THREADS",
];

#[derive(clap::Args)]
pub struct Args {
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    adapter: AdapterFlag,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let listed = Adapter::all();
    let all = listed.as_deref().unwrap_or_default();
    let named = args
        .adapter
        .get()
        .map(|wanted| Adapter::pick(all, wanted))
        .transpose()
        .map_err(anyhow::Error::msg)?;
    let adapters = named.map_or(all, std::slice::from_ref);
    let automatic = || RenderContext::new(Backend::Auto, args.adapter.get()).map(|context| context.status());
    let machine = Machine::new()?;
    let mut out = io::stdout().lock();

    if args.json {
        let adapters: Vec<_> =
            adapters.iter().map(|adapter| adapter_json(adapter, adapter.trial())).collect();
        let Status { backend, adapter, reason, detail, .. } = automatic()?;
        let report = json!({
            "version": env!("CARGO_PKG_VERSION"), "system": machine.system,
            "cpu": {"instructions": machine.instructions, "threads": machine.threads},
            "environment": machine.environment, "adapters": adapters, "error": listed.as_ref().err(),
            "auto": {"backend": backend, "adapter": adapter, "reason": reason.name(), "detail": detail},
        });
        return Ok(writeln!(out, "{report}")?);
    }

    machine.write(&mut out)?;
    if adapters.is_empty() {
        writeln!(
            out,
            "\nNo adapter was found: {}",
            listed.as_ref().err().map_or("no driver lists one", String::as_str)
        )?;
    }
    for adapter in adapters {
        // An adapter is described before it is tested, so the report names it even if its driver crashes.
        write_adapter(&mut out, adapter)?;
        write_trial(&mut out, adapter.trial())?;
    }
    let Status { backend, adapter, detail, .. } = automatic()?;
    Ok(writeln!(out, "\n--backend auto renders on {backend} ({adapter}), as {detail}")?)
}

struct Machine {
    system: String,
    instructions: String,
    threads: usize,
    environment: Map<String, Value>,
}

impl Machine {
    fn new() -> anyhow::Result<Self> {
        let text = |value: std::ffi::OsString| value.to_string_lossy().into_owned();
        let variables = std::env::vars_os().map(|(name, value)| (text(name), text(value).into()));
        let mut environment: Map<_, _> =
            variables.filter(|(name, _)| VARIABLES.iter().any(|start| name.starts_with(start))).collect();
        environment.sort_keys();
        Ok(Self {
            system: format!("{} {}", std::env::consts::OS, std::env::consts::ARCH),
            instructions: Renderer::new(Backend::Cpu)?.adapter().into(),
            threads: rayon::current_num_threads(),
            environment,
        })
    }

    fn write(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "Raincast {} on {}", env!("CARGO_PKG_VERSION"), self.system)?;
        writeln!(out, "CPU: {}, {} threads", self.instructions, self.threads)?;
        self.environment.iter().try_for_each(|(name, value)| writeln!(out, "{name}={value}"))
    }
}

fn write_adapter(out: &mut impl Write, adapter: &Adapter) -> io::Result<()> {
    let Adapter { index, driver, vendor_id, device_id, pci_address, .. } = adapter;
    writeln!(out, "\nAdapter {index}: {adapter}")?;
    writeln!(out, "  Driver:      {}", if driver.is_empty() { "not reported" } else { driver })?;
    writeln!(out, "  Device:      {}", format!("{vendor_id:04x}:{device_id:04x} {pci_address}").trim_end())?;
    for ((name, value), line) in adapter.limits.iter().zip(0..) {
        writeln!(out, "  {:<13}{name} {value}", if line == 0 { "Limits:" } else { "" })?;
    }
    Ok(())
}

fn write_trial(out: &mut impl Write, trial: Result<Trial, String>) -> io::Result<()> {
    let Trial { difference, gpu_frame, cpu_frame, .. } = match trial {
        Ok(trial) => trial,
        Err(why) => return writeln!(out, "  Test frames: FAILED: {why}"),
    };
    let verdict = if difference.is_acceptable() { "passed" } else { "FAILED" };
    writeln!(out, "  Test frames: {verdict}: they differ from the CPU's by {difference}")?;
    let [gpu, cpu] = [gpu_frame, cpu_frame].map(milliseconds);
    writeln!(out, "  Frame time:  {gpu:.1} ms, and the CPU {cpu:.1} ms (street at 1280x720)")
}

fn adapter_json(adapter: &Adapter, trial: Result<Trial, String>) -> Value {
    let limits: Map<_, _> = adapter.limits.iter().map(|&(name, value)| (name.into(), value.into())).collect();
    let trial = match trial {
        Ok(Trial { difference, gpu_frame, cpu_frame, .. }) => json!({
            "passed": difference.is_acceptable(), "mean_difference": difference.mean, "outliers": difference.outliers,
            "gpu_ms": milliseconds(gpu_frame), "cpu_ms": milliseconds(cpu_frame),
        }),
        Err(why) => json!({"passed": false, "error": why}),
    };
    json!({
        "index": adapter.index, "name": adapter.name, "kind": adapter.kind.name(), "api": adapter.api,
        "driver": adapter.driver, "vendor_id": adapter.vendor_id, "device_id": adapter.device_id,
        "pci_address": adapter.pci_address, "limits": limits, "trial": trial,
    })
}

fn milliseconds(time: Duration) -> f64 {
    time.as_micros() as f64 / 1e3
}
