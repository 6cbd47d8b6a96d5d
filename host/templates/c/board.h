// What a driver needs of its board. host.c has these for this computer, and avr.c for a bare AVR.
#ifndef BOARD_H
#define BOARD_H

#include "dotbench_agent.h"

enum board_line { BOARD_SDCLK, BOARD_DATA, BOARD_RST, BOARD_LOAD0, BOARD_LOAD1, BOARD_LOAD2, BOARD_LOAD3, BOARD_LINES };

void board_write(enum board_line line, bool is_high);
void board_delay_us(uint16_t microseconds);

// From agent.c.
extern const struct dotbench_driver driver;

#endif
