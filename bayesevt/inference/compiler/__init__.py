"""Turn a program's PyTensor graph into the two C functions that nutpie calls.

PyTensor's Numba backend compiles each node by itself, which for these models takes most of a minute. Their graphs
hold only elementwise operations, sums and indexing, so we fuse them into a few loops and hand those to LLVM:

    translate (graph -> steps) -> steps (steps -> loops) -> emit (loops -> LLVM) -> kernel (machine code)

Arrays reach the code through a table of addresses and lengths, so one compilation serves any data, any prior
parameters and any number of terms or sites.
"""
