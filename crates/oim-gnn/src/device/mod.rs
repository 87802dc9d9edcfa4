//! The hardware to compute on, and the operations that differ between its kinds.

mod absence;
mod backends;
#[cfg(feature = "cuda")]
mod cuda;

use std::fmt;

use burn::tensor::activation::sigmoid;
use burn::tensor::{Int, Tensor, TensorData};
use serde::{Deserialize, Serialize};

pub(crate) use self::absence::panic_text;
use self::absence::{Absence, root_cause};
use self::backends::{cuda, wgpu};
use crate::Error;

/// A GPU's batches are a multiple of this many rows. See [`Device::affine`].
pub(crate) const SLABS: usize = 128;

/// Which of Burn's back ends to use.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Backend {
    /// A real GPU if the build and the machine have one that passes its self-test and is the faster in a
    /// short trial, and otherwise the CPU.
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
    /// As [`Self::open`], but takes a GPU on trust.
    pub fn open_untested(backend: Backend) -> Result<Self, Error> {
        Self::first_of(backend, |_| Ok(()))
    }

    pub(crate) fn first_of(
        backend: Backend,
        test: impl Fn(&Self) -> Result<(), Error>,
    ) -> Result<Self, Error> {
        let gpu = |(burn, name)| Self { burn, name, is_cpu: false, refusals: Vec::new() };
        let absent = |(Absence::NoDevice(cause) | Absence::Fault(cause))| Error::Device(cause);
        let device = match backend {
            Backend::Auto => {
                let mut refusals = Vec::new();
                let sound = [cuda, || wgpu(false)].into_iter().find_map(|open| match open().map(gpu) {
                    Ok(found) => {
                        test(&found).map_err(|error| refusals.push(error.to_string())).ok().map(|()| found)
                    }
                    Err(Absence::Fault(cause)) => {
                        refusals.push(cause);
                        None
                    }
                    Err(Absence::NoDevice(_)) => None,
                });
                return Ok(Self { refusals, ..sound.unwrap_or_default() });
            }
            Backend::Cpu => return Ok(Self::default()),
            Backend::Wgpu => wgpu(true).map(gpu).map_err(absent)?,
            Backend::Cuda => cuda().map(gpu).map_err(absent)?,
        };
        test(&device).map(|()| device)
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

    /// Joins tensors along a dimension.
    ///
    /// When a GPU's kernel cannot be compiled or launched, Burn marks its output, and all that is computed from that,
    /// so that reading the result fails. But it joins tensors by writing one after another, and each write clears the
    /// mark. So the last one is made to depend on all the others.
    pub(crate) fn cat(&self, mut parts: Vec<Tensor<2>>, dimension: usize) -> Tensor<2> {
        if let [others @ .., last] = &mut parts[..]
            && !self.is_cpu
        {
            let corners = others.iter().map(|part| part.clone().without_autodiff().slice([0..1, 0..1]));
            if let Some(sum) = corners.reduce(|sum, corner| sum + corner) {
                *last = last.clone() + sum * 0.0;
            }
        }
        Tensor::cat(parts, dimension)
    }

    /// The CPU back end's own calls the C library for each number, forwards and backwards, which took a sixth of
    /// an epoch. On a GPU it is one kernel, and this would be four.
    pub(crate) fn tanh(&self, values: Tensor<2>) -> Tensor<2> {
        if self.is_cpu { sigmoid(values * 2.0) * 2.0 - 1.0 } else { values.tanh() }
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
}

/// Copies a tensor's values back from its device.
pub(crate) fn read<const D: usize>(tensor: Tensor<D>) -> Result<Vec<f32>, Error> {
    tensor.try_into_vec_as().map_err(failed)
}

pub(crate) fn read_indices(tensor: Tensor<1, Int>) -> Result<Vec<i32>, Error> {
    tensor.try_into_vec_as().map_err(failed)
}

fn failed(error: impl fmt::Display) -> Error {
    Error::Device(format!("the device failed: {}", root_cause(&error.to_string())))
}
