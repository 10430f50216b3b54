"""Whether a design is safe, and follows.

Start with `verdict`, and then `following`. They judge the `closed_loop` on the `evidence`: the
best model of the data, and its `uncertainty_set`.
"""
