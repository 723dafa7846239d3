"""What a sample of the exported C costs on a simulated ATmega328P and Cortex-M0, beside an empty function.

Needs Debian's gcc-avr, avr-libc, simavr and gcc-arm-none-eabi, and `pip install unicorn`.
Each run also compares the samples with the model's. The exit status is 1 if the default core misses a target.
"""

import re
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import unicorn
from unicorn import arm_const

import flickergen

sys.path.insert(0, str(Path(__file__).parent.parent))

from support.avr import FLAGS, on_avr, run

SHAKER = {"spectrum": "20:0.01,80:0.04,350:0.04,2k:0.007", "values": "psd", "rate": "8k"}
DEFAULT, MOST_CYCLES, MOST_INSTRUCTIONS = "The default core", 700, 160
CASES = {
    DEFAULT: {},
    "`--alpha 0`": {"alpha": 0},
    "`--alpha 0.5`": {"alpha": 0.5},
    "`--alpha 2 --width 24`": {"alpha": 2, "width": 24},
    "`--tails 6`": {"tails": 6},
    "`--form parallel`, a shaker's table": SHAKER | {"form": "parallel"},
    "`--form octaves`, the same table": SHAKER | {"form": "octaves"},
    "`--lanes 2`": {"lanes": 2},
    "`--form cascade`": {"form": "cascade"},
} | {f"`{name}`": {"generator": name} for name in ("trammell", "robinson", "voss", "voss-smooth")}
SAMPLES = 1000
EMPTY = '#include "core.h"\nvoid flickergen_init(flickergen_state *s) { (void)s; }\n'
EMPTY += "int32_t flickergen_next(flickergen_state *s) { (void)s; return 0; }\n"

ARM_CODE, ARM_RAM, ARM_RETURN = 0x8000, 0x2000_0000, 0x100


def on_cortex_m0(folder):
    """The samples, the instructions that each took, and the routines that the code needs from outside."""
    gcc = ["arm-none-eabi-gcc", "-mcpu=cortex-m0", "-mthumb", "-ffreestanding", *FLAGS]
    run(folder, *gcc, "-c", "core.c")
    helpers = re.findall(r"U (\w+)", run(folder, "arm-none-eabi-nm", "core.o"))
    run(folder, *gcc, "-nostdlib", f"-Wl,-Ttext={ARM_CODE:#x},-e0", "core.o", "-lgcc", "-o", "arm")
    run(folder, "arm-none-eabi-objcopy", "-O", "binary", "arm", "arm.bin")
    entries = re.findall(r"(\w+) T flickergen_(\w+)", run(folder, "arm-none-eabi-nm", "arm"))
    address = {name: int(digits, 16) for digits, name in entries}

    cpu, executed = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB), []
    cpu.mem_map(0, 1 << 20)
    cpu.mem_map(ARM_RAM, 1 << 16)
    cpu.mem_write(ARM_CODE, (folder / "arm.bin").read_bytes())
    cpu.hook_add(unicorn.UC_HOOK_CODE, lambda *_: executed.append(1))

    def call(name):
        executed.clear()
        cpu.reg_write(arm_const.UC_ARM_REG_R0, ARM_RAM)
        cpu.reg_write(arm_const.UC_ARM_REG_SP, ARM_RAM + (1 << 16))
        cpu.reg_write(arm_const.UC_ARM_REG_LR, ARM_RETURN | 1)  # an odd address means Thumb code
        cpu.emu_start(address[name] | 1, ARM_RETURN)
        return np.uint32(cpu.reg_read(arm_const.UC_ARM_REG_R0)).astype(np.int32), len(executed)

    call("init")
    return *np.array([call("next") for _ in range(SAMPLES)]).T, helpers


def avr_bytes(folder):
    """Of the state, and of the code and tables without the compiler's helpers."""
    (folder / "sized.c").write_text('#include "core.c"\nflickergen_state state;\n')
    run(folder, "avr-gcc", "-mmcu=atmega328p", *FLAGS, "-fno-common", "-c", "sized.c")
    flash, data, state = map(int, run(folder, "avr-size", "sized.o").splitlines()[1].split()[:3])
    return f"{data + state:,}", f"{flash:,}"


def row(name, folder, expected):
    """Prints it, and gives the most cycles and instructions."""
    avr_samples, cycles = on_avr(folder, SAMPLES)
    arm_samples, instructions, helpers = on_cortex_m0(folder)
    np.testing.assert_array_equal([avr_samples, arm_samples], [expected, expected])
    spans = [" to ".join(f"{n:,}" for n in sorted({min(each), max(each)})) for each in (cycles, instructions)]
    cells = [name, spans[0], *avr_bytes(folder), spans[1], ", ".join(f"`{h}`" for h in helpers) or "None"]
    print("|", " | ".join(cells), "|", flush=True)
    return max(cycles), max(instructions)


def main():
    warnings.simplefilter("ignore", flickergen.FlickergenWarning)
    columns = ["Cycles on an ATmega328P", "Bytes of its RAM", "Of its flash", "Instructions on a Cortex-M0"]
    print("| C of |", " | ".join(columns), "| Helpers on the M0 |\n" + "| --- " * 6 + "|")
    costs = {}
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        for name, flags in CASES.items():
            design = flickergen.fit(**flags)
            flickergen.export(design, folder / "core.c")
            costs[name] = row(name, folder, flickergen.stream(design).read(SAMPLES))
        (folder / "core.c").write_text(EMPTY)
        (folder / "core.h").write_text("#include <stdint.h>\ntypedef char flickergen_state;\n")
        row("An empty function", folder, np.zeros(SAMPLES))
    cycles, instructions = costs[DEFAULT]
    if cycles > MOST_CYCLES or instructions > MOST_INSTRUCTIONS:
        sys.exit(f"{DEFAULT} misses its target of {MOST_CYCLES} cycles and {MOST_INSTRUCTIONS} instructions.")


if __name__ == "__main__":
    main()
