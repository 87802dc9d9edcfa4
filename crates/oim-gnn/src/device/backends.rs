//! Finding a GPU through each back end that is compiled in.

use super::absence::Absence;

/// A device and its name, or why there is none.
type Found = Result<(burn::tensor::Device, String), Absence>;

#[cfg(feature = "wgpu")]
pub(super) fn wgpu(allow_software: bool) -> Found {
    use burn::tensor::DeviceKind;
    use wgpu::{Backends, DeviceType, Instance, InstanceDescriptor};

    // With no GPU's device file there is no GPU, and merely asking makes Mesa print errors.
    let has_gpu_file =
        ["/dev/dri", "/dev/nvidiactl", "/dev/dxg"].iter().any(|file| std::path::Path::new(file).exists());
    if cfg!(target_os = "linux") && !allow_software && !has_gpu_file {
        return Err(Absence::NoDevice("there is no GPU".to_owned()));
    }
    let backends = Backends::PRIMARY;
    let instance =
        Instance::new(InstanceDescriptor { backends, ..InstanceDescriptor::new_without_display_handle() });
    let adapters = futures_lite::future::block_on(instance.enumerate_adapters(backends));
    let kinds = [
        (DeviceType::DiscreteGpu, DeviceKind::DiscreteGpu(0)),
        (DeviceType::IntegratedGpu, DeviceKind::IntegratedGpu(0)),
        (DeviceType::VirtualGpu, DeviceKind::VirtualGpu(0)),
        (DeviceType::Cpu, DeviceKind::Cpu),
    ];
    let open = |(wanted, kind)| {
        let found = adapters.iter().map(wgpu::Adapter::get_info).find(|info| info.device_type == wanted)?;
        Some((burn::tensor::Device::wgpu(kind), format!("wgpu ({})", found.name)))
    };
    let allowed = kinds.into_iter().filter(|(kind, _)| allow_software || *kind != DeviceType::Cpu);
    allowed.into_iter().find_map(open).ok_or_else(|| {
        Absence::NoDevice(
            "wgpu found no Vulkan, Metal or DirectX adapter; install the GPU's driver, or use the device cpu"
                .to_owned(),
        )
    })
}

#[cfg(not(feature = "wgpu"))]
pub(super) fn wgpu(_: bool) -> Found {
    Err(Absence::NoDevice("this build has no wgpu back end; build with `--features wgpu`".to_owned()))
}

#[cfg(feature = "cuda")]
pub(super) use super::cuda::open as cuda;

#[cfg(not(feature = "cuda"))]
pub(super) fn cuda() -> Found {
    Err(Absence::NoDevice("this build has no cuda back end; build with `--features cuda`".to_owned()))
}
