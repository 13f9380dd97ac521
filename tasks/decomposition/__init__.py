"""Many MILPs that meet only in some rows of one more, minimised together with a proven bound (branch and price).

Each member offers plans. A master LP mixes them and prices the shared rows; at any such prices, the members' own
optima add up to a lower bound on the whole (Lagrange). docs/central-planner.md gives the method.
"""
