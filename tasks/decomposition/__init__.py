"""Dantzig-Wolfe decomposition with branch and price, for many MILPs that meet only in some rows of one more.

    min  c₀ᵀ x₀ + Σₖ cₖᵀ xₖ   with   A₀ x₀ = Σₖ Dₖ xₖ   (the linking rows),   x₀ ∈ X₀,   xₖ ∈ Xₖ

X₀ is the hub (the provider), which stays in the master as it is, and each Xₖ a subproblem (a building). A plan of a
subproblem is a proposal, and a column of the master. At any prices π of the linking rows, Lagrange's bound holds:

    L(π) = min over X₀ of (c₀ − A₀ᵀ π)ᵀ x₀  +  Σₖ min over Xₖ of (cₖ + Dₖᵀ π)ᵀ xₖ   ≤   the optimum

    branch_and_price    the way in: the tree, its bounds L(π) and its incumbent
    column_generation   at one node: master, prices, new proposals, and again
    master              the restricted master LP, which mixes the proposals at hand and gives π
    subproblem          the cheapest proposal at π: an LP for one pattern of binaries, or a MILP over all
    recovery            from a mix of proposals to one audited plan for each subproblem
    monolithic          everything as one MILP, where that is quicker

docs/central-planner.md gives the method step by step.
"""
