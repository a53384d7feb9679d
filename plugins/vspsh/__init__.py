"""Day-ahead bids for a variable-speed pumped-storage hydro plant in PJM.

The supported interface is the `vspsh` command, the DAGs, the plant file and the warehouse.
The modules of this package are internal.
"""
