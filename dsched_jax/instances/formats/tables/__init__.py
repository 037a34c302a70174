"""Tables: CSV files, sheets, and the matrices of JSON, NumPy and MATLAB files.

`sheets` is the way in. `blocks` parts stacked tables, and `combining` joins those of one instance. Within a `single`
table, `table` finds the headings, `keys` the jobs and operations, and `layouts` weighs the readings of the other
columns by the `evidence` in their cells. `long`, `wide`, `routes` and `setups` then build the draft, and `doubts` says
what speaks against it. `tally` refuses a table past the limits while its rows are read.
"""
