/* Limits the version of PTX that the portable CUDA build writes. build-portable.sh links it in with --wrap.
 *
 * CubeCL asks LLVM for the newest version that the driver loads, and has no setting for it. Two things go wrong then:
 * conda-forge's LLVM 22 knows none after 9.0, and CUDA 13, which brought PTX 9, has dropped cards older than sm_75.
 * A driver loads any earlier version, so it is safe to ask for less. */
#include <stdio.h>

void *__real_LLVMCreateTargetMachine(void *, const char *, const char *, const char *, int, int, int);

void *__wrap_LLVMCreateTargetMachine(void *target, const char *triple, const char *card, const char *features,
                                     int level, int relocation, int code_model) {
    int capability, version;
    if (sscanf(card, "sm_%d", &capability) == 1 && sscanf(features, "+ptx%d", &version) == 1 && version >= 90)
        features = capability < 75 ? "+ptx88" : "+ptx90";
    return __real_LLVMCreateTargetMachine(target, triple, card, features, level, relocation, code_model);
}
