/* The program in flash, as src/pack.rs lays it out: a header, three bytes a cell (its form and its
 * word), then the wide values, eight bytes each. All numbers are little-endian. */

typedef uint32_t Address;
#define LAST_ADDRESS 0x7fffffffUL

/* The addresses below this one are near: they fit in a word. */
#define NEAR_END 0x8000u

/* A cell in 16 bits. A narrow value stands for itself, and is never stored in another way.
 * The words below the narrow ones say where the value is. */
typedef int16_t Word;
enum {
    WORD_ON_HOST = -0x7fff - 1,
    FIRST_RAM_WIDE = -0x7fff,
    FIRST_FLASH_WIDE = -0x7c00,
    FIRST_NARROW = -0x6000
};

ALWAYS_INLINE bool is_narrow(Word cell) { return (int8_t)(cell >> 8) >= FIRST_NARROW / 256; }

/* A cell decoded as an instruction. From the low end, two bits each: three modes, then the
 * operation. A third mode of 3 marks the instructions that store no result. */
typedef uint8_t Form;
enum {
    MODE_IMMEDIATE = 1,
    MODE_RELATIVE = 2,
    FORM_CONTROL = 0x30,
    FORM_OPERATION = 0xc0,
    FORM_ADD = 0x00,
    FORM_MUL = 0x40,
    FORM_LT = 0x80,
    FORM_EQ = 0xc0,
    FORM_JNZ = 0x30,
    FORM_JZ = 0x70,
    FORM_ARB = 0xb0,
    FORM_OTHER = 0xf0
};

enum { HEADER_FLASH_CELLS = 0, HEADER_ALL_CELLS = 4, HEADER_CHECKSUM = 8, HEADER_WRAPS = 12, HEADER_BYTES = 13 };

ALWAYS_INLINE uint32_t flash_u32(FlashAddress at) { return flash_u16(at) | (uint32_t)flash_u16(at + 2) << 16; }

static struct {
    /* The cells from flash_cells up to all_cells are on the host. In an image for any program,
     * those are all the cells that have an address. */
    Address flash_cells, all_cells;
    FlashAddress wides;
    bool wraps;
} program;

ALWAYS_INLINE FlashAddress flash_cell(FlashAddress index) { return PROGRAM_START + HEADER_BYTES + index + index + index; }
ALWAYS_INLINE Form flash_form(FlashAddress cell) { return flash_u8(cell); }
ALWAYS_INLINE Word flash_word(FlashAddress cell, uint8_t offset) { return (Word)flash_u16(cell + 3 * offset + 1); }

static void read_flash_wide(Value *value, Word cell) {
    FlashAddress at = program.wides + (FlashAddress)(cell - FIRST_FLASH_WIDE) * 8;
    value->half.low = (int32_t)flash_u32(at);
    value->half.high = (int32_t)flash_u32(at + 4);
}

static void read_header(void) {
    program.flash_cells = flash_u32(PROGRAM_START + HEADER_FLASH_CELLS);
    program.all_cells = flash_u32(PROGRAM_START + HEADER_ALL_CELLS);
    program.wides = flash_cell(program.flash_cells);
    program.wraps = flash_u8(PROGRAM_START + HEADER_WRAPS);
}
