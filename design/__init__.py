"""From what the user asks for to a frozen Design. It imports nothing else of flickergen.

Read spec.py first, then design.py. Each family of generators has a folder here, in hdl/ and in sim/.
Its files are frozen but for its fit/. The fits share accept.py, nearest.py, effort.py,
progress.py and fit/.
"""
