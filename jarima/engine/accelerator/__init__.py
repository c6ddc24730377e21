"""Thread kernels: a traced function of one lane, written out as C++ for one thread of a GPU to run."""
