/* Lines of text to and from the host. */

/* Why the firmware has left the program. It does so by a long jump to `escape`. */
enum { ESCAPE_RESTART = 1, ESCAPE_NOISE, ESCAPE_HUGE_ANSWER };
static jmp_buf escape;

/* A line of this byte alone, which neither people nor noise are likely to send. */
#define RESTART_REQUEST 0x12

/* A byte that was read in search of a restart request, or 0. */
static uint8_t byte_ahead;

NEVER_INLINE void send_text(const char *flash_text) {
    for (uint8_t letter; (letter = pgm_read_byte(flash_text)) != 0; flash_text++) serial_write(letter);
}

NEVER_INLINE void send_number(int64_t number) {
    uint64_t rest = (uint64_t)number;
    if (number < 0) serial_write('-'), rest = 0 - rest;
    uint8_t digits[19], count = 0;
    do {
        uint64_t tens = rest / 10;
        digits[count++] = (uint8_t)((uint8_t)rest - (uint8_t)tens * 10);
        rest = tens;
    } while (rest != 0);
    while (count > 0) serial_write('0' + digits[--count]);
}

static void end_line(void) { send_text(PSTR("\r\n")); }

NEVER_INLINE void send_line(const char *flash_text, int64_t number) {
    send_text(flash_text);
    send_number(number);
    end_line();
}

/* A line may end in LF, CR or both. Each reads as one LF. */
NEVER_INLINE uint8_t receive_byte(void) {
    static uint8_t previous;
    for (;;) {
        uint8_t received = byte_ahead != 0 ? byte_ahead : serial_read();
        bool completes_crlf = previous == '\r' && received == '\n';
        byte_ahead = 0;
        previous = received;
        if (!completes_crlf) return received == '\r' ? '\n' : received;
    }
}

/* Sends `question`, if there is one, and reads a line that holds one number. People may add blanks.
 * A host that passes on their empty line then waits for the board, so the question is repeated. */
NEVER_INLINE int64_t ask(const char *question) {
    uint8_t letter;
    do {
        if (question) send_text(question), end_line();
        do letter = receive_byte();
        while (letter == ' ');
    } while (letter == '\n');
    if (letter == RESTART_REQUEST) longjmp(escape, receive_byte() == '\n' ? ESCAPE_RESTART : ESCAPE_NOISE);
    bool negative = letter == '-';
    if (negative || letter == '+') letter = receive_byte();
    if (letter < '0' || letter > '9') longjmp(escape, ESCAPE_NOISE);

    uint64_t size = 0;
    for (; letter >= '0' && letter <= '9'; letter = receive_byte()) {
        if (size > 922337203685477580ULL) longjmp(escape, ESCAPE_HUGE_ANSWER);
        size = size * 10 + (uint8_t)(letter - '0');
    }
    while (letter == ' ') letter = receive_byte();
    if (letter != '\n') longjmp(escape, ESCAPE_NOISE);
    if (size > 0x7fffffffffffffffULL + negative) longjmp(escape, ESCAPE_HUGE_ANSWER);
    return (int64_t)(negative ? 0 - size : size);
}

static int64_t receive_number(void) { return ask(NULL); }

/* Never waits, and leaves any other line for the next answer. */
static void check_for_restart(void) {
    if (serial_has_byte() && byte_ahead == 0) byte_ahead = serial_read();
    if (byte_ahead == RESTART_REQUEST && serial_has_byte()) receive_number();
}
