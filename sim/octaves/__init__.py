"""The golden model of the octaves form. Read model.py beside hdl/octaves/pipelined.py."""
