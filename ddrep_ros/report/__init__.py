"""Figures, and the self-contained HTML pages that show them.

`pages` puts `summary`, `data_figures`, `model_figures` and `motion_figures` together. All draw on
`canvas`.
"""
