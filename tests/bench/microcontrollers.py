"""What a sample of the exported C costs on a simulated ATmega328P and Cortex-M0, beside an empty function.

Needs Debian's gcc-avr, avr-libc, simavr and gcc-arm-none-eabi, and `pip install unicorn`.
Each run also compares the samples with the model's.
"""

import re
import sys
import tempfile
from pathlib import Path

import numpy as np
import unicorn
from unicorn import arm_const

import flickergen

sys.path.insert(0, str(Path(__file__).parent.parent))

from support.avr import FLAGS, on_avr, run

CASES = {"default": {}, "`--form cascade`": {"form": "cascade"}} | {
    f"`{name}`": {"generator": name} for name in ("trammell", "robinson", "voss", "voss-smooth")
}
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


def row(name, folder, expected):
    (avr_samples, cycles), (arm_samples, instructions, helpers) = (
        on_avr(folder, SAMPLES),
        on_cortex_m0(folder),
    )
    np.testing.assert_array_equal([avr_samples, arm_samples], [expected, expected])
    spans = (" to ".join(f"{n:,}" for n in sorted({min(each), max(each)})) for each in (cycles, instructions))
    print("|", " | ".join([name, *spans, ", ".join(f"`{h}`" for h in helpers) or "none"]), "|", flush=True)


def main():
    print("| C of | AVR cycles | Cortex-M0 instructions | Its helpers on the M0 |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        for name, flags in CASES.items():
            design = flickergen.fit(**flags)
            flickergen.export(design, folder / "core.c")
            row(name, folder, flickergen.stream(design).read(SAMPLES))
        (folder / "core.c").write_text(EMPTY)
        row("An empty function", folder, np.zeros(SAMPLES))


if __name__ == "__main__":
    main()
