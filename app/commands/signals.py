EXAMPLES = ["signals"]


def command() -> None:
    """List the audio signals that --signal takes."""
    import shutil
    import textwrap

    from flickergen.inputs.flags.signals import SIGNALS

    column, width = max(map(len, SIGNALS)) + 2, max(60, shutil.get_terminal_size((120, 0)).columns)
    for name, signal in SIGNALS.items():
        print(
            textwrap.fill(
                signal.about, width, initial_indent=name.ljust(column), subsequent_indent=" " * column
            )
        )
    print("\nThey follow the standards' published figures, and none is certified.")
