// One clock of an exported core at a time, for ctypes. INPUTS and OUTPUTS each list PIN(name) for their ports.
#include <cstring>
#include <memory>

#include "design.h"

static std::unique_ptr<cxxrtl_design::p_top> top;

// CXXRTL makes a port a wire if a register drives it directly, and a value otherwise.
template <size_t bits> const cxxrtl::value<bits> &present(const cxxrtl::value<bits> &port) { return port; }
template <size_t bits> const cxxrtl::value<bits> &present(const cxxrtl::wire<bits> &port) { return port.curr; }

extern "C" void power_up() { top.reset(new cxxrtl_design::p_top); }

// Each buffer holds its ports end to end, in whole words. The outputs are those just before the rising edge.
extern "C" void tick(const char *inputs, char *outputs)
{
#define PIN(name) memcpy(top->name.data, inputs, sizeof top->name.data), inputs += sizeof top->name.data;
    INPUTS
#undef PIN
    top->p_clk.set(false);
    top->step();
#define PIN(name) memcpy(outputs, present(top->name).data, sizeof present(top->name).data), outputs += sizeof present(top->name).data;
    OUTPUTS
    top->p_clk.set(true);
    top->step();
}
