"""One module for each library, whose functions run its solvers on a `Model`.

A library is imported only when one of its solvers runs, so any of them may be missing.
`factor` is always a step as a multiple of 1/L.
"""
