"""What runs around a core: the instrument in the FPGA, the host that talks to it, and generated C.

Read protocol.py first, which instrument/ and host/ share.
"""
