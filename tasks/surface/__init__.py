"""The certified response surface of a MILP whose objective is linear in some parameters.

`solve` takes a `Problem` and points, and returns `Answers` at those points and a `Surface`, from which a `Lookup`
answers at any other point without a solver. docs/bounds.md says why the bounds hold.
"""
