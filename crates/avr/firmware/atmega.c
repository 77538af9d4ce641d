/* The interpreter on a bare ATmega328P or ATmega2560 at 16 MHz. The headers are parts of this one
 * unit, and of a sketch, in which sketch.h takes the place of this file. */

#include <avr/io.h>
#include <avr/pgmspace.h>
#include <setjmp.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

/* The rest is for the variables and the stack. scripts/firmware proves that it is enough. */
#define ARENA_BYTES (RAMEND + 1 - RAMSTART - 560)

/* `intcodec build` puts the program right after the firmware, whose end the linker names. */
extern const char __data_load_end[];
#define PROGRAM_START ((FlashAddress)(uint16_t)__data_load_end)

#if FLASHEND > 0xffff
typedef __uint24 FlashAddress;
#define flash_u8(at) pgm_read_byte_far(at)
#define flash_u16(at) pgm_read_word_far(at)
#else
typedef uint16_t FlashAddress;
#define flash_u8(at) pgm_read_byte(at)
#define flash_u16(at) pgm_read_word(at)
#endif

static void __attribute__((noinline)) serial_write(uint8_t letter) {
    loop_until_bit_is_set(UCSR0A, UDRE0);
    UDR0 = letter;
}

static bool serial_has_byte(void) { return bit_is_set(UCSR0A, RXC0); }

/* A byte that was garbled or lost reads as one that fits in no answer. */
static uint8_t serial_read(void) {
    while (!serial_has_byte()) {}
    bool damaged = UCSR0A & (_BV(FE0) | _BV(DOR0));
    uint8_t letter = UDR0;
    return damaged ? 0xff : letter;
}

#include "value.h"
#include "program.h"
#include "link.h"
#include "memory.h"
#include "step.h"
#include "fast.h"
#include "run.h"

int __attribute__((OS_main)) main(void) {
    /* 115200 baud, 8N1, as the Arduino core and the USB bridge set it. */
    UCSR0A = _BV(U2X0);
    UBRR0 = 16;
    UCSR0C = _BV(UCSZ01) | _BV(UCSZ00);
    UCSR0B = _BV(RXEN0) | _BV(TXEN0);
    serve();
}
