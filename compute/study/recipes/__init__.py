"""Each method as a stored analysis of a scan: its inputs, its version and how to compute it.

The command line and the page both come here, so they share results. Raise a recipe's version
whenever its method's output changes.
"""
