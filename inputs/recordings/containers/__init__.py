"""Files that hold named arrays: numpy's .npz, MATLAB's .mat, and HDF5.

Each reader lists its file as Variables, and choosing.py makes a Recording of one. Read variable.py first.
No reader loads a pickle or opens another file.
"""
