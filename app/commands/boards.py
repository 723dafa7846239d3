from flickergen.design.units import significant

EXAMPLES = ["boards"]


def command() -> None:
    """List the boards that `build` knows."""
    from importlib.util import find_spec

    from flickergen.boards.catalog import BOARDS
    from flickergen.boards.families import family_of

    print(f"{'board':14}{'FPGA':20}{'clock':8}{'audio rate':14}tools")
    for board in BOARDS.values():
        platform = board.platform()
        family = family_of(platform)
        assert family
        fpga = getattr(platform, "device", None) or platform.part
        tools = "installed" if find_spec(family.package) else f"pip install 'flickergen[{family.extra}]'"
        clock, rate = f"{board.clock_hz / 1e6:g} MHz", f"{significant(board.rate_hz, 10)} Hz"
        print(f"{board.name:14}{fpga:20}{clock:8}{rate:14}{tools}")
    print("Any other Amaranth platform: --board module:Class, with --pin for its outputs")
