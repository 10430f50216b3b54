"""Whether a design is safe, and follows.

Start with `verdict`, and then `following`. They judge the `closed_loop` on the model, and on the
`uncertainty_set`.
"""
