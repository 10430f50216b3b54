"""Tables: text, and files of arrays.

`text` reads columns from text, after `layout` has found the table and `cells` each number.
`arrays` reads them from MAT and NPZ files. `source` finds the time among them.
"""
