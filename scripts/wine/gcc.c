/* A gcc.exe for Wine, which has no C compiler of its own: it runs the Linux host's cross compiler. */
#include <stdlib.h>
#include <windows.h>

typedef char *(CDECL *unix_name_fn)(const WCHAR *path);
typedef LONG(WINAPI *spawn_fn)(char *const argv[], int wait);

int wmain(int argc, WCHAR **argv) {
    unix_name_fn unix_name =
        (unix_name_fn)(void *)GetProcAddress(GetModuleHandleA("kernel32"), "wine_get_unix_file_name");
    spawn_fn spawn = (spawn_fn)(void *)GetProcAddress(GetModuleHandleA("ntdll"), "__wine_unix_spawnvp");
    char **words = calloc(argc + 3, sizeof *words);
    /* Wine keeps the current folder apart from the host's. */
    words[0] = "env";
    words[1] = malloc(4096);
    wsprintfA(words[1], "--chdir=%s", unix_name(L"."));
    words[2] = "x86_64-w64-mingw32-gcc";
    for (int i = 1; i < argc; i++) {
        char *word = malloc(4096);
        WideCharToMultiByte(CP_UTF8, 0, argv[i], -1, word, 4096, NULL, NULL);
        words[i + 2] = word[0] && word[1] == ':' ? unix_name(argv[i]) : word;
    }
    return spawn(words, TRUE);
}
