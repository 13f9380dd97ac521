"""The tables of a custom run, as SQL."""

# A task numbers its points from 0, so that any run can use it; `members` says which points of this run they are.
RESULTS = """
    SELECT m.point, r.* EXCLUDE (point, task)
    FROM stored.results r JOIN plan.members m ON m.task = r.task AND m.position = r.point"""

SURFACES = "SELECT point, task, facts FROM plan.members JOIN plan.surfaces USING (part)"
