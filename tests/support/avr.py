"""Running exported C on a simulated ATmega328P, where `int` has 16 bits."""

import re
import subprocess

import numpy as np

FLAGS = ["-std=c99", "-O2", "-Wall", "-Wextra", "-Werror"]

# Timer 1 counts every clock. simavr prints what the UART sends, and stops at a sleep with interrupts off.
_MAIN = r"""
#include <avr/io.h>
#include <avr/sleep.h>
#include <stdio.h>
#include "core.h"
static int put(char c, FILE *f) { (void)f; loop_until_bit_is_set(UCSR0A, UDRE0); UDR0 = c; return 0; }
static FILE uart = FDEV_SETUP_STREAM(put, NULL, _FDEV_SETUP_WRITE);
static flickergen_state state;
int main(void)
{
    UCSR0B = _BV(TXEN0);
    TCCR1B = _BV(CS10);
    flickergen_init(&state);
    for (long n = 0; n < SKIPPED; n++)
        flickergen_next(&state);
    for (int n = 0; n < SAMPLES; n++) {
        const uint16_t before = TCNT1;
        const int32_t sample = flickergen_next(&state);
        const uint16_t cycles = TCNT1 - before;
        fprintf(&uart, "<%ld %u>\n", sample, cycles);
    }
    sleep_mode();
}
"""


def run(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


def on_avr(folder, samples, skipped=0):
    """The samples of the folder's core.c after the skipped ones, and the clock cycles that each took."""
    (folder / "main.c").write_text(_MAIN)
    counts = [f"-DSAMPLES={samples}", f"-DSKIPPED={skipped}"]
    run(folder, "avr-gcc", "-mmcu=atmega328p", *FLAGS, *counts, "main.c", "core.c", "-o", "avr")
    printed = run(folder, "simavr", "-m", "atmega328p", "-f", "16000000", "avr")
    return np.array(re.findall(r"<(-?\d+) (\d+)>", printed), int).T
