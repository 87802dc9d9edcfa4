//! Opening a CUDA device. Burn only panics if it cannot, so the driver is asked first,
//! and its words are kept.

use std::panic::catch_unwind;

use cudarc::driver::{DriverError, result, sys};

use super::absence::{Absence, panic_text, root_cause};

/// A card must have this much memory free.
const LEAST_MEMORY: usize = 256 << 20;

pub(super) fn open() -> Result<(burn::tensor::Device, String), Absence> {
    let missing =
        |_| Absence::NoDevice("there is no NVIDIA driver: libcuda.so could not be loaded".to_owned());
    catch_unwind(result::init).map_err(missing)?.map_err(|error| match error.0 {
        sys::CUresult::CUDA_ERROR_NO_DEVICE => {
            Absence::NoDevice(words("the NVIDIA driver finds no card", error))
        }
        _ => Absence::Fault(words("the NVIDIA driver does not start", error)),
    })?;
    ask_driver().map_err(Absence::Fault)?;
    keep_compiled_kernels();
    let probe = || {
        let burn = burn::tensor::Device::cuda(0);
        let _: Vec<f32> = burn::tensor::Tensor::<1>::ones([1], &burn)
            .try_into_vec_as()
            .map_err(|error| error.to_string())?;
        let name =
            burn.identity().map_or_else(|| "cuda".to_owned(), |identity| format!("cuda ({})", identity.name));
        Ok((burn, name))
    };
    let found = catch_unwind(probe).unwrap_or_else(|panic| Err(panic_text(&*panic)));
    found.map_err(|message| {
        let cause = root_cause(&message);
        // CubeCL writes the newest PTX that the driver knows, though CUDA 13 has dropped older cards.
        let advice = match cause.contains("PTX_VERSION") {
            true => {
                "; update the driver or, if this is not the portable build, use scripts/build-portable.sh"
            }
            false => "",
        };
        Absence::Fault(format!("the first CUDA kernel failed: {cause}{advice}"))
    })
}

fn words(what: &str, error: DriverError) -> String {
    format!(
        "{what} ({:?}: {})",
        error.0,
        error.error_string().map_or("".into(), |text| text.to_string_lossy())
    )
}

/// Takes the first card, and some of its memory.
#[allow(unsafe_code)]
fn ask_driver() -> Result<(), String> {
    let device = result::device::get(0).map_err(|error| words("there is no first CUDA device", error))?;
    // SAFETY: the driver has just given this device, and the context is the one that it has just retained.
    // CubeCL goes on to use the same.
    unsafe { result::primary_ctx::retain(device).and_then(|context| result::ctx::set_current(context)) }
        .map_err(|error| {
            words("the card is busy, or has no memory left; `nvidia-smi` shows who holds it", error)
        })?;
    // SAFETY: the memory is never read, and is freed at once.
    unsafe { result::malloc_sync(LEAST_MEMORY).and_then(|memory| result::free_sync(memory)) }
        .map_err(|error| words("the card has too little memory free", error))
}

/// Turns on CubeCL's cache in the user's cache folder, unless a `cubecl.toml` names another place.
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
