"""The method of Egger, Engertsberger, Domenig, Roppert and Kaltenbacher, arXiv:2409.01015.

Start at `algorithm.py`. Numbers in brackets are the paper's equations. This room works on arrays
alone, and sees a problem only through `formulation/protocol.py`.
"""
