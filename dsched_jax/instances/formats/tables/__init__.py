"""Tables: CSV files, sheets, and the matrices of JSON, NumPy and MATLAB files.

`sheets` is the way in. `table` finds the headings, `keys` the jobs and operations, and `layouts` weighs the readings of
the other columns by the `evidence` in their cells. `long`, `wide`, `routes` and `setups` then build the draft.
"""
