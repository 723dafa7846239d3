"""Any core behind a processor's bus.

Read register_map.py first, for what software sees, and then core.py, which joins the parts.
registers.py is a Wishbone slave, and axi_lite.py puts AXI4-Lite in front of it.
"""
