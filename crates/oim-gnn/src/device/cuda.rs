//! Opening a CUDA device. Burn only panics if it cannot, so the driver is asked first,
//! and its words are kept.

use std::ffi::CString;
use std::panic::catch_unwind;

use cudarc::driver::{DriverError, result, sys};

use super::absence::{Absence, panic_text};

/// A card must have this much memory free.
const LEAST_MEMORY: usize = 256 << 20;
/// The PTX version that CubeCL writes for a driver of CUDA 13.0, and the last one of CUDA 12.
const PTX_VERSIONS: [&str; 2] = ["9.0", "8.8"];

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
    found.map_err(|cause| Absence::Fault(format!("the first CUDA kernel failed: {cause}")))
}

fn words(what: &str, error: DriverError) -> String {
    format!(
        "{what} ({:?}: {})",
        error.0,
        error.error_string().map_or("".into(), |text| text.to_string_lossy())
    )
}

/// Takes the first card, some of its memory, and an empty kernel.
#[allow(unsafe_code)]
fn ask_driver() -> Result<(), String> {
    let device = result::device::get(0).map_err(|error| words("there is no first CUDA device", error))?;
    let attribute = |attribute| {
        // SAFETY: the driver has just given this device.
        unsafe { result::device::get_attribute(device, attribute) }
            .map_err(|error| words("the card does not answer", error))
    };
    let major = attribute(sys::CUdevice_attribute::CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR)?;
    // SAFETY: as above, and the context is the one that it has just retained. CubeCL goes on to use the same.
    unsafe { result::primary_ctx::retain(device).and_then(|context| result::ctx::set_current(context)) }
        .map_err(|error| {
            words("the card is busy, or has no memory left; `nvidia-smi` shows who holds it", error)
        })?;
    // SAFETY: the memory is never read, and is freed at once.
    unsafe { result::malloc_sync(LEAST_MEMORY).and_then(|memory| result::free_sync(memory)) }
        .map_err(|error| words("the card has too little memory free", error))?;

    let mut version = 0;
    // SAFETY: it writes one number to `version`.
    unsafe { sys::cuDriverGetVersion(&mut version) }
        .result()
        .map_err(|error| words("the driver has no version", error))?;
    let load = |ptx: &str| {
        let text = CString::new(format!(
            ".version {ptx}\n.target sm_70\n.address_size 64\n.visible .entry nothing() {{ ret; }}\n"
        ))
        .unwrap_or_default();
        // SAFETY: the text ends in a zero, and the module is never used.
        unsafe {
            result::module::load_data(text.as_ptr().cast()).and_then(|module| result::module::unload(module))
        }
    };
    // CUDA 13 has dropped Volta, and CubeCL has no setting for the version that it writes.
    match (version >= 13_000 && major == 7).then(|| load(PTX_VERSIONS[0])) {
        Some(Err(error)) if load(PTX_VERSIONS[1]).is_ok() => Err(words(
            "the driver refuses PTX 9.0 for this card, but takes 8.8; run with the folder older-ptx from \
             scripts/build-portable.sh on LD_LIBRARY_PATH",
            error,
        )),
        Some(Err(error)) => Err(words("the driver refuses PTX for this card", error)),
        _ => Ok(()),
    }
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
