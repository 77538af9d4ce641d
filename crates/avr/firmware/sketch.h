/* The interpreter on any board with an Arduino core. `packed_program` stands above. */

#ifndef ARENA_BYTES
#ifdef __AVR__
/* The rest is for the variables, the stack, and the core with its serial buffers. */
#define ARENA_BYTES (RAMEND + 1 - RAMSTART > 8192 ? 7300 : RAMEND + 1 - RAMSTART - 880)
#else
/* The RAM for written cells. Lower it if the board has less. */
#define ARENA_BYTES 12000
#endif
#endif

typedef uintptr_t FlashAddress;
#define PROGRAM_START ((FlashAddress)packed_program)

static inline uint8_t flash_u8(FlashAddress at) { return pgm_read_byte((const uint8_t *)at); }

#ifdef __AVR__
#define flash_u16(at) pgm_read_word(at)
#else
static inline uint16_t flash_u16(FlashAddress at) { return flash_u8(at) | flash_u8(at + 1) << 8; }
#endif

static void serial_write(uint8_t letter) { Serial.write(letter); }

static bool serial_has_byte(void) {
    yield();
    return Serial.available() > 0;
}

static uint8_t serial_read(void) {
    while (!serial_has_byte()) {}
    return (uint8_t)Serial.read();
}
