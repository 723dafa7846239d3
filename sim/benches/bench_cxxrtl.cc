// Writes samples of an exported core to stdout as int32, with random back-pressure.
// Arguments: how many samples, and after how many clocks without one the core counts as hung.
#include <cstdint>
#include <cstdio>
#include <cstdlib>

#include "design.h"

int main(int, char **argv)
{
    static cxxrtl_design::p_top top;
    const long long samples = atoll(argv[1]), patience = atoll(argv[2]);
    const int spare_bits = 32 - top.p_m__axis__tdata.bits;
    uint64_t random = 1;
    for (long long taken = 0, waited = 0, clock = 0; taken < samples; clock++) {
        random = random * 6364136223846793005u + 1442695040888963407u;
        const bool reset = clock == 0, ready = random >> 60 != 0;
        top.p_rst.set(reset);
        top.p_m__axis__tready.set(ready);
        top.p_clk.set(false);
        top.step();
        if (!reset && ready && top.p_m__axis__tvalid.get<bool>()) {
            const int32_t sample = int32_t(top.p_m__axis__tdata.get<uint32_t>() << spare_bits) >> spare_bits;
            fwrite(&sample, sizeof sample, 1, stdout);
            taken++;
            waited = 0;
        } else if (++waited > patience) {
            return 1;
        }
        top.p_clk.set(true);
        top.step();
    }
}
