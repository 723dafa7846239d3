// Clocks a design that has the inputs `clk` and `rx` and the output `pins`.
#include "design.h"

extern "C" {

Design *chip_open() { return new Design; }

void chip_close(Design *top) { delete top; }

// One clock per level of `rx`. `pins` takes the output before each rising edge, and with `halves`, after it too.
void chip_run(Design *top, const uint8_t *rx, uint64_t clocks, uint64_t *pins, bool halves)
{
    for (uint64_t clock = 0; clock < clocks; clock++) {
        top->rx = rx[clock];
        for (int half = 0; half <= halves; half++) {
            top->clk = half;
            top->step(!half);
            *pins++ = top->pins;
        }
    }
}
}
