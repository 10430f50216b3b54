"""What a person reads: the HTML reports, and the summary in the terminal.

Start with `pages`, or `assistant_page`. Each fills in a `page`, whose first screen shows a
`comparison` of one motion. `pid` gives gains for the robot's own controller. The details are
`summary`, and figures on a `canvas`: `data_figures`, `model_figures` and `trial_figure`.
`paper_figure` is for the paper's demos, `lags_table` compares designs, and `log_page` is for an
assistant from a log. `saving` is the library's `save`.
"""
