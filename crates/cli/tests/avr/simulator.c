/* usage: simulator MCU IMAGE.hex
 *
 * A 16 MHz board whose serial line is standard input and output. After each HALT or ERROR it prints
 * "CYCLES STACK_BYTES" to standard error. It ends with its input.
 *
 * The clock stops while the board waits for the host, so that cycle counts repeat. */

#include <poll.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_hex.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define CYCLES_BETWEEN_POLLS 200000
#define MAX_CYCLES 1000000000

static avr_t *board;
static int deepest_stack;
/* The lines that the board has asked for, less those that the host has sent. */
static int lines_owed;

static void die(const char *why) {
    fprintf(stderr, "simulator: %s\n", why);
    exit(1);
}

static bool begins(const char *line, const char *prefix) { return strncmp(line, prefix, strlen(prefix)) == 0; }

static void board_sent(avr_irq_t *irq, uint32_t byte, void *context) {
    static char line[512];
    static size_t length;
    if (length == sizeof line - 1) die("an endless line");
    line[length++] = (char)byte;
    if (byte != '\n') return;
    line[length] = '\0';
    bool ended = begins(line, "HALT") || begins(line, "ERROR");
    if (ended) fprintf(stderr, "%llu %d\n", (unsigned long long)board->cycle, deepest_stack);
    lines_owed += ended || begins(line, "GET") || begins(line, "INPUT") || begins(line, "INFO intcodec_patch") ||
                  begins(line, "INFO intcodec_cell");
    if (write(STDOUT_FILENO, line, length) < 0) exit(0);
    length = 0;
}

static void pass_on_a_line(void) {
    avr_irq_t *receiver = avr_io_getirq(board, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_INPUT);
    for (unsigned char byte = 0; byte != '\n'; avr_raise_irq(receiver, byte))
        if (read(STDIN_FILENO, &byte, 1) != 1) exit(0);
    lines_owed--;
}

static void log_nothing(avr_t *avr, const int level, const char *format, va_list arguments) {}

int main(int argc, char **argv) {
    avr_global_logger_set(log_nothing);
    if (argc != 3 || !(board = avr_make_mcu_by_name(argv[1]))) die("bad usage");
    avr_init(board);
    board->frequency = 16000000;
    board->codeend = board->flashend;

    ihex_chunk_p chunks;
    int count = read_ihex_chunks(argv[2], &chunks);
    if (count <= 0) die("bad image");
    while (count--) avr_loadcode(board, chunks[count].data, chunks[count].size, chunks[count].baseaddr);

    uint32_t no_echo_and_no_sleep = 0;
    avr_ioctl(board, AVR_IOCTL_UART_SET_FLAGS('0'), &no_echo_and_no_sleep);
    avr_irq_register_notify(avr_io_getirq(board, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT), board_sent, NULL);

    for (avr_cycle_count_t next_poll = 0; board->cycle < MAX_CYCLES;) {
        if (avr_run(board) != cpu_Running) die("the board has crashed");
        /* The stack pointer is half set during the last two of `out SPH`, `out SREG`, `out SPL`. */
        uint16_t instruction = board->flash[board->pc] | board->flash[board->pc + 1] << 8;
        int stack = board->ramend - (board->data[R_SPH] << 8 | board->data[R_SPL]);
        bool is_half_set = (instruction & 0xfe0f) == 0xbe0d || (instruction & 0xfe0f) == 0xbe0f;
        if (stack > deepest_stack && !is_half_set) deepest_stack = stack;
        if (lines_owed > 0) pass_on_a_line();
        if (board->cycle < next_poll) continue;
        next_poll = board->cycle + CYCLES_BETWEEN_POLLS;
        if (poll(&(struct pollfd){.fd = STDIN_FILENO, .events = POLLIN}, 1, 0) > 0) pass_on_a_line();
    }
    die("the run is too long");
}
