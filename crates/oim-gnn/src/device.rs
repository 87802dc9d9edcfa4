//! Finding the hardware to compute on.

use std::fmt;

use burn::tensor::{Int, Tensor, TensorData};
use serde::{Deserialize, Serialize};

use crate::Error;

/// A GPU's batches are a multiple of this many rows. See [`Device::affine`].
pub(crate) const SLABS: usize = 128;

/// Which of Burn's back ends to use.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Backend {
    /// A real GPU if the build and the machine have one that passes its self-test, and otherwise the CPU.
    #[default]
    Auto,
    /// The CPU.
    Cpu,
    /// The best Vulkan, Metal or DirectX adapter, even a software one.
    Wgpu,
    /// The first CUDA device.
    Cuda,
}

/// An opened back end. It displays as its name.
#[derive(Debug, Clone)]
pub struct Device {
    pub(crate) burn: burn::tensor::Device,
    pub(crate) is_cpu: bool,
    name: String,
    refusals: Vec<String>,
}

impl Default for Device {
    /// The CPU.
    fn default() -> Self {
        Self {
            burn: burn::tensor::Device::flex(),
            is_cpu: true,
            name: "cpu".to_owned(),
            refusals: Vec::new(),
        }
    }
}

impl fmt::Display for Device {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.name)
    }
}

impl Device {
    /// Opens a back end, or says why it is absent. A GPU must pass its [self-test](Self::self_test).
    pub fn open(backend: Backend) -> Result<Self, Error> {
        Self::first_of(backend, |device| device.self_test().map(drop))
    }

    /// As [`Self::open`], but takes a GPU on trust.
    pub fn open_untested(backend: Backend) -> Result<Self, Error> {
        Self::first_of(backend, |_| Ok(()))
    }

    fn first_of(backend: Backend, test: impl Fn(&Self) -> Result<(), Error>) -> Result<Self, Error> {
        let device = match backend {
            Backend::Auto => {
                let mut refusals = Vec::new();
                let mut gpus = [cuda, || wgpu(false)].into_iter().filter_map(|open| open().ok());
                let sound =
                    gpus.find(|gpu| test(gpu).map_err(|error| refusals.push(error.to_string())).is_ok());
                return Ok(Self { refusals, ..sound.unwrap_or_default() });
            }
            Backend::Cpu => return Ok(Self::default()),
            Backend::Wgpu => wgpu(true).map_err(Error::Device)?,
            Backend::Cuda => cuda().map_err(Error::Device)?,
        };
        test(&device).map(|()| device)
    }

    #[cfg(any(feature = "wgpu", feature = "cuda"))]
    fn gpu(burn: burn::tensor::Device, name: String) -> Self {
        Self { burn, is_cpu: false, name, refusals: Vec::new() }
    }

    /// Whether it is anything but the CPU back end.
    pub fn is_gpu(&self) -> bool {
        !self.is_cpu
    }

    /// Why [`Backend::Auto`] passed over each GPU that it found before this device.
    pub fn refusals(&self) -> &[String] {
        &self.refusals
    }

    pub(crate) fn floats(&self, values: Vec<f32>, columns: usize) -> Tensor<2> {
        let rows = values.len() / columns;
        Tensor::from_data(TensorData::new(values, [rows, columns]), &self.burn)
    }

    pub(crate) fn indices(&self, values: impl IntoIterator<Item = u32>) -> Tensor<1, Int> {
        let values: Vec<i32> = values.into_iter().map(|index| index as i32).collect();
        let shape = [values.len()];
        Tensor::from_data(TensorData::new(values, shape), &self.burn)
    }

    /// `inputs` times a matrix that is being learned, plus any bias.
    ///
    /// The gradients are sums over all rows, into so few numbers that most of a GPU would stand idle, and
    /// Mesa's software device gets such long sums wrong. So there the rows are cut into slabs.
    pub(crate) fn affine(
        &self,
        inputs: Tensor<2>,
        matrix: &Tensor<2>,
        bias: Option<&Tensor<2>>,
    ) -> Tensor<2> {
        let ([rows, width], [_, outputs]) = (inputs.dims(), matrix.dims());
        if self.is_cpu || rows < 2 * SLABS || !rows.is_multiple_of(SLABS) {
            return bias.into_iter().fold(inputs.matmul(matrix.clone()), |sum, bias| sum + bias.clone());
        }
        let product = inputs.reshape([SLABS, rows / SLABS, width]).matmul(matrix.clone().unsqueeze());
        bias.into_iter().fold(product, |sum, bias| sum + bias.clone().unsqueeze()).reshape([rows, outputs])
    }

    /// The given rows of a table that is being learned.
    ///
    /// The backward pass of `select` is the faster on the CPU. On a GPU it uses one thread a column,
    /// and Mesa's software device gets its sums wrong past 65,000 rows; that of `gather` is parallel.
    pub(crate) fn look_up(&self, table: &Tensor<2>, rows: Tensor<1, Int>) -> Tensor<2> {
        if self.is_cpu {
            return table.clone().select(0, rows);
        }
        let ([count], [_, width]) = (rows.dims(), table.dims());
        table.clone().gather(0, rows.reshape([count, 1]).expand([count, width]))
    }
}

/// Copies a tensor's values back from its device.
pub(crate) fn read<const D: usize>(tensor: Tensor<D>) -> Result<Vec<f32>, Error> {
    tensor.try_into_vec_as().map_err(|error| Error::Device(format!("the device failed: {error}")))
}

#[cfg(feature = "wgpu")]
fn wgpu(allow_software: bool) -> Result<Device, String> {
    use burn::tensor::DeviceKind;
    use wgpu::{Backends, DeviceType, Instance, InstanceDescriptor};

    // With no GPU's device file there is no GPU, and merely asking makes Mesa print errors.
    let has_gpu_file =
        ["/dev/dri", "/dev/nvidiactl", "/dev/dxg"].iter().any(|file| std::path::Path::new(file).exists());
    if cfg!(target_os = "linux") && !allow_software && !has_gpu_file {
        return Err("there is no GPU".to_owned());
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
        Some(Device::gpu(burn::tensor::Device::wgpu(kind), format!("wgpu ({})", found.name)))
    };
    let allowed = kinds.into_iter().filter(|(kind, _)| allow_software || *kind != DeviceType::Cpu);
    allowed.into_iter().find_map(open).ok_or_else(|| {
        "wgpu found no Vulkan, Metal or DirectX adapter; install the GPU's driver, or use the device cpu"
            .to_owned()
    })
}

#[cfg(not(feature = "wgpu"))]
fn wgpu(_: bool) -> Result<Device, String> {
    Err("this build has no wgpu back end; build with `--features wgpu`".to_owned())
}

#[cfg(feature = "cuda")]
fn cuda() -> Result<Device, String> {
    keep_compiled_kernels();
    // Burn panics if the driver or the card is missing.
    let probe = || {
        let burn = burn::tensor::Device::cuda(0);
        read(Tensor::<1>::ones([1], &burn)).ok()?;
        let name =
            burn.identity().map_or_else(|| "cuda".to_owned(), |identity| format!("cuda ({})", identity.name));
        Some(Device::gpu(burn, name))
    };
    std::panic::catch_unwind(probe)
        .ok()
        .flatten()
        .ok_or_else(|| "no CUDA device answers; check `nvidia-smi`, or use the device cpu".to_owned())
}

/// Turns on CubeCL's cache in the user's cache folder, unless a `cubecl.toml` names another place.
#[cfg(feature = "cuda")]
fn keep_compiled_kernels() {
    use burn::cubecl::config::cache::CacheConfig;
    use burn::cubecl::config::{CubeClRuntimeConfig, RuntimeConfig};

    let mut config = CubeClRuntimeConfig::from_current_dir().override_from_env();
    config.compilation.cache = true;
    if matches!(config.environment.path, CacheConfig::Target) {
        config.environment.path = CacheConfig::Global;
    }
    // A program that has set CubeCL up already keeps its own settings.
    CubeClRuntimeConfig::try_set(config);
}

#[cfg(not(feature = "cuda"))]
fn cuda() -> Result<Device, String> {
    Err("this build has no cuda back end; build with `--features cuda`".to_owned())
}
