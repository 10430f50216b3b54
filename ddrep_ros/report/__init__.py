"""Figures, and the self-contained HTML pages that show them.

`pages` puts `summary`, `data_figures` and `model_figures` together. All draw on `canvas`.
"""
