"""Turn a program's PyTensor graph into the two C functions that nutpie calls.

PyTensor's Numba backend compiles each node by itself, which for these models takes most of a minute. Their graphs
hold only elementwise operations, sums, indexing and small solves, so we fuse them into a few loops for LLVM:

    translate (graph -> steps) -> steps (steps -> loops) -> emit (loops -> LLVM) -> kernel (machine code)

Arrays reach the code through a table of addresses and lengths, so one compilation serves any data, any prior
parameters and any number of terms or sites.
"""
