"""The golden models, which say what every sample must be, and the benches that compare hardware with them.

Read model.py first, and then parallel/model.py. A fast.py gives its model.py's samples sooner.
Only benches/ may import hdl/.
"""
