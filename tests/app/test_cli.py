import os
import signal
import time

import pytest

from support.programs import start


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_narrow_encoding_gets_plain_spellings(encoding):
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    with start("analog", "--preset", "nbs604", "--trials", 1, env=environment) as process:
        out, err = process.communicate()
    assert (process.returncode, err) == (0, b"")
    assert "kohm" in out.decode(encoding)
    assert b"?" not in out


@pytest.mark.parametrize("delay_s", [0, 0.05, 0.15, 0.3])
def test_ctrl_c_is_quiet_while_the_program_loads(delay_s, tmp_path):
    flags = ("generate", "--samples", "2e8", "-o", tmp_path / "a.csv")
    with start(*flags, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}) as process:
        # Before its own first import, the interpreter and not flickergen would answer.
        next(line for line in process.stderr if b"flickergen.commands" in line)
        time.sleep(delay_s)
        process.send_signal(signal.SIGINT)
        rest = process.stderr.read()
    assert [line for line in rest.splitlines() if not line.startswith(b"import time:")] == []
    assert (process.returncode, os.listdir(tmp_path)) == (130, [])


@pytest.mark.parametrize("command", ["", "design", "build", "analyze", "analog", "control", "export"])
def test_help_shows_a_switch_with_no_value(cli, command):
    shown = cli(*command.split(), "--help").out
    assert "--help" in shown
    assert "<bool>" not in shown


def test_signals_lists_every_name(cli):
    names = [line.split()[0] for line in cli("signals").out.splitlines() if line[:1].islower()]
    assert " ".join(names) == "white pink brown blue violet smpte-2095 iec-60268 eia-426b aes2 usasi"
