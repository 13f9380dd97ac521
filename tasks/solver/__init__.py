"""Linear and mixed-integer programs as arrays, HiGHS to solve them, and an audit of every answer.

    min costᵀ x   with   row_lower ≤ A x ≤ row_upper,   lower ≤ x ≤ upper,   some x whole

A program may also have two rules that no row states: an indicator (a column is zero unless its binary is one) and an
exclusive pair (at most one of two columns is above zero, as a storage charges or discharges). Every search keeps an
incumbent, the cheapest plan so far, and a proven lower bound, and ends when they meet within a tolerance.

What goes in and comes out
    program            the arrays; `compiled` makes them from Pyomo
    optimum            a plan with its bound, and the tolerance
    audit              holds a plan against the program as it was written, and gives its status
    optimise           the way in for one cost: presolve, branch and bound, audit, and plain HiGHS if in doubt

Searches
    presolve           reductions that hold for every cost
    branch_and_bound   best bound first on warm LPs, for few binaries
    right_hand_sides   one tree for many right-hand sides
    milp               HiGHS's own search, with the two rules kept around it; the other searches fall back on it
    splitting          the branching rule that these three share
    diving             a heuristic for exclusive pairs; `directions` states them with binaries, for a bound

LPs
    highs              one program kept warm in HiGHS
    relaxation         a search's LPs, by the simplex or, if they are large, by `vertex`
    vertex             an interior point, then crossover by HiGHS on the optimal face
    interior           the interior-point method, with its Newton system in `banded` and its units in `scaling`
"""
