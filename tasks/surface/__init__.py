"""Parametric programming: a MILP whose objective is linear in some parameters θ, solved for all θ at once.

    z(θ) = min (c₀ + Σ θᵢ cᵢ)ᵀ x   over the x of one program

No constraint depends on θ. So a plan found at one θ is feasible at all, and its cost is a plane above z. And z is
concave, so the concave hull of lower bounds at some points, the lower envelope, lies below z between them. The search
solves only where the two are too far apart. Swept parameters range over an interval; discrete ones take a few values,
each with an envelope of its own. docs/bounds.md says more.

    solving          `solve`, the way in: search, audit and, if that fails, search again without shortcuts
    problem          what goes in
    tree             one branch-and-bound tree for all θ; presolve and `separation` split each node into blocks
    search           prunes a node at the points where its bound reaches the incumbent; else refines or branches it
    block            solves one block at given θ, which yields a plan and a sample of its lower envelope
    block_bounds     a block's two bounds at the search's points, and where to solve it next
    lower_envelope   the samples and their planes; `hulls` has the geometry
    projections      the points as a block sees them that ignores some parameters
    rays             the θ at which the cost has no limit
    auditing         checks every plan that the blocks' plans can add up to
    surface          what comes out; `snapshot` makes it from a tree and back, and `tables` stores it
    lookup           answers at any θ from stored surfaces, without a solver; `queries` checks a user's θ
"""
