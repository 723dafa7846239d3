// Clocks a top module that has the inputs `clk` and `rx` and the output `pins`.
#include <cstdint>

#include "design.h"

using cxxrtl_design::p_top;

extern "C" {

p_top *chip_open() { return new p_top; }

void chip_close(p_top *top) { delete top; }

// One clock per level of `rx`. `pins` takes the output before each rising edge, and with `halves`, after it too.
void chip_run(p_top *top, const uint8_t *rx, uint64_t clocks, uint64_t *pins, bool halves)
{
    for (uint64_t clock = 0; clock < clocks; clock++) {
        top->p_rx.set<bool>(rx[clock]);
        top->p_clk.set(false);
        if (halves) {
            top->step();
            *pins++ = top->p_pins.get<uint64_t>();
        } else {
            top->commit();  // nothing acts on a falling edge, so it need only be noted
        }
        top->p_clk.set(true);
        top->step();
        if (halves)
            top->step();  // outputs follow the registers one step later
        *pins++ = top->p_pins.get<uint64_t>();
    }
}
}
