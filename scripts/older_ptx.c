/* A libcuda.so that passes every call on to the driver, but reports CUDA 12.9.
 *
 * CubeCL writes the newest PTX that the driver's version allows, and has no setting for it. A driver of CUDA 13 may
 * refuse that for a V100. With this first on LD_LIBRARY_PATH, it writes PTX 8.8. build-portable.sh builds it. */
int cuDriverGetVersion(int *version) { *version = 12090; return 0; }
