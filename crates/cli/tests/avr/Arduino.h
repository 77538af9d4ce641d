// As much of an Arduino core as a sketch of ours needs, on standard input and output.

#include <poll.h>
#include <sched.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define PROGMEM
#define PSTR(text) (text)
#define pgm_read_byte(pointer) (*(const uint8_t *)(pointer))

static struct {
    void begin(long) { setvbuf(stdout, NULL, _IOLBF, 0); }
    operator bool() { return true; }
    void write(uint8_t letter) { putchar(letter); }
    int available() {
        pollfd input = {STDIN_FILENO, POLLIN, 0};
        return poll(&input, 1, 0);
    }
    int read() {
        uint8_t letter;
        if (::read(STDIN_FILENO, &letter, 1) != 1) exit(0);
        return letter;
    }
} Serial;

static void yield() { sched_yield(); }

void setup();
void loop();

int main() {
    setup();
    for (;;) loop();
}
