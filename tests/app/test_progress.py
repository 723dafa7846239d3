import subprocess
import sys

ON_A_TERMINAL = """
import sys
from flickergen import progress

sys.stderr.isatty, progress._QUIET_S = lambda: True, 0
with progress.progress_bar("[noise].wav", 10) as advance:
    before = set(sys.modules)
    advance(5)
    print(*set(sys.modules) - before)
"""


def test_the_bar_imports_nothing_once_the_work_has_begun():
    """A capture would lose samples meanwhile."""
    done = subprocess.run(
        [sys.executable, "-c", ON_A_TERMINAL], capture_output=True, text=True, env={"TERM": "xterm"}
    )
    assert "[noise].wav" in done.stderr
    assert (done.returncode, done.stdout.strip()) == (0, "")


def test_a_spinner_shows_on_a_terminal_and_nowhere_else():
    waiting = "from flickergen.progress import spinner\nwith spinner('Compiling'): pass"
    on_a_terminal = "import sys; sys.stderr.isatty = lambda: True\n"
    shown, piped = (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env={"TERM": "xterm"})
        for code in (on_a_terminal + waiting, waiting)
    )
    assert "Compiling" in shown.stderr
    assert (piped.returncode, piped.stderr) == (0, "")
