"""Tables: every recording that is not a bag.

`formats` tells a file's kind, and has it read into a `column` for each signal: by `text`, with
`layout` and `cells`; by `documents`, `arrays`, `parquet`, `workbook` or `logs`.
`source` finds the time.
"""
