/* Wine 8 lacks the library from which Rust seeds its hash tables. */
#include <windows.h>

BOOLEAN NTAPI SystemFunction036(void *bytes, ULONG len);

__declspec(dllexport) BOOL WINAPI ProcessPrng(BYTE *bytes, SIZE_T len) {
    return SystemFunction036(bytes, (ULONG)len);
}
