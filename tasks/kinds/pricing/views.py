"""The tables of a pricing run, as SQL. docs/pricing-tables.md describes them."""

from heatsweep.tasks.kinds.pricing.layout import Line, ResponseLayout

LEVELS = "consumer_tax, consumer_subsidy, provider_tax, provider_subsidy"

OBJECTIVES = {
    "stackelberg": ("-profit_eur", "true"),
    "welfare": ("system_cost_eur", "true"),
    "break_even": ("system_cost_eur", "profit_eur >= 0"),
    "consumers": ("consumer_cost_eur", "profit_eur >= 0"),
}
"""What each optimum minimises, and among which rows. To the cent; of equal ones, the lowest prices win."""

_HEADLINE = "COLUMNS('^price_'), profit_eur, consumer_cost_eur, system_cost_eur, omega, co2_t"


def views(layout: ResponseLayout, stages: set[str]) -> dict[str, str]:
    """`stages` are those besides the consumers and the provider."""
    scores = " ".join(f"WHEN '{name}' THEN if({among}, {cost}, NULL)" for name, (cost, among) in OBJECTIVES.items())
    turns = ", ".join(f"('{name}', {turn})" for turn, name in enumerate(OBJECTIVES))
    found = {
        "regulations": """
            SELECT point, regulation, consumers, provider, consumer_tax AS consumer_tax_eur_per_t, consumer_subsidy,
                provider_tax AS provider_tax_eur_per_t, provider_subsidy FROM plan.regulations""",
        "buildings": "FROM plan.listed",
        "steps": "SELECT point, step, step // 24 + 1 AS day, step % 24 AS hour, hours FROM plan.steps",
        "_responses": """
            SELECT point, building, position, regulation, r.* EXCLUDE (task, parts, consumer_tax, consumer_subsidy)
            FROM stored.responses r JOIN plan.buildings USING (task, consumer_subsidy)
            JOIN plan.regulations USING (point, consumer_tax, consumer_subsidy)""",
        "responses": "SELECT * EXCLUDE (position, cell) FROM every._responses",
        "district_demand": """
            SELECT * EXCLUDE (rows), unnest(rows, recursive := true) FROM (
                SELECT point, regulation, COLUMNS('^price_'), derive_demand(point, regulation, cell) AS rows
                FROM plan.regulations JOIN plan.grid USING (point))""",
        "_provider": _with_omega("provider", stages),
        "provider": "SELECT * EXCLUDE (cell, on_edge) FROM every._provider ORDER BY point, regulation, cell",
        "_ranked": f"""
            SELECT objective, turn, round(CASE objective {scores} END, 2) AS score, p.*
            FROM every._provider p, (VALUES {turns}) objectives(objective, turn)""",
        "_optima": """
            FROM every._ranked WHERE score IS NOT NULL
            QUALIFY row_number() OVER (PARTITION BY point, regulation, objective ORDER BY score, cell) = 1""",
        "optima": f"""
            SELECT point, regulation, objective, {_HEADLINE}, omega_low, omega_high, on_edge
            FROM every._optima ORDER BY point, turn, regulation""",
        **{
            name: f"SELECT * EXCLUDE (objective) FROM every.optima WHERE objective = '{name}'"
            for name in ("stackelberg", "welfare", "break_even")
        },
        "ceilings": _ceilings(layout),
        "regulator": """
            SELECT point, regulation, objective, COLUMNS('^price_'), consumer_tax_eur, tax_eur AS provider_tax_eur,
                consumer_subsidy_eur, subsidy_eur AS provider_subsidy_eur,
                consumer_tax_eur + tax_eur - consumer_subsidy_eur - subsidy_eur AS balance_eur,
                system_cost_eur - balance_eur AS system_cost_after_balance_eur
            FROM every._optima ORDER BY point, turn, regulation""",
        "equipment": """
            SELECT point, building, regulation, objective, r.* EXCLUDE (point, building, position, regulation, cell)
            FROM every._responses r JOIN (SELECT point, regulation, objective, turn, cell FROM every._optima)
            USING (point, regulation, cell) ORDER BY point, turn, regulation, position""",
    }
    if layout.swept:
        found["switches"] = " UNION ALL BY NAME ".join(f"({_switches(layout, line)})" for line in layout.swept)
    for stage in sorted(stages & {"central", "ties"}):
        found[stage] = f"SELECT point, regulation, {_by_regulation(stage)} ORDER BY point, regulation"
    if "central" in stages:
        found["_planners"] = "SELECT point, regulation, cost_eur, bound_eur FROM every.central"
        found["_planners_meanwhile"] = """
            SELECT point, regulation, NULL::DOUBLE AS cost_eur, NULL::DOUBLE AS bound_eur FROM plan.regulations"""
    if "refine" in stages:
        found["refined"] = f"SELECT * EXCLUDE (on_edge), on_edge FROM ({_with_omega('refined', stages)})"
        found["refined_optima"] = f"""
            SELECT point, regulation, {_HEADLINE}, consumer_gap, on_edge FROM every.refined WHERE profit_eur IS NOT NULL
            QUALIFY row_number() OVER (PARTITION BY point, regulation ORDER BY profit_eur DESC, visit) = 1
            ORDER BY point, regulation"""
    if "year_provider" in stages:
        found["year_provider"] = """
            SELECT point, regulation, t.* EXCLUDE (task) FROM stored.year_provider t
            JOIN plan.year_provider USING (task) ORDER BY point, regulation"""
        found["year_buildings"] = f"""
            SELECT point, regulation, building, COLUMNS('^price_'), t.* EXCLUDE (task, schedule, {LEVELS})
            FROM stored.year_buildings t JOIN plan.year_buildings USING (task)
            JOIN plan.regulations USING (point, {LEVELS})
            SEMI JOIN plan.year_provider USING (point, regulation)
            LEFT JOIN (SELECT point, regulation, COLUMNS('^price_') FROM every.stackelberg) USING (point, regulation)
            ORDER BY point, regulation, position"""
    return found


def _by_regulation(table: str) -> str:
    joins = f"JOIN plan.tasks USING (task) JOIN plan.regulations USING (point, {LEVELS})"
    return f"t.* EXCLUDE (task, {LEVELS}) FROM stored.{table} t {joins}"


def _with_omega(table: str, stages: set[str]) -> str:
    """Ω = system cost ÷ central cost − 1. The true central cost lies between its bound and the cost found."""
    rows = f"SELECT point, regulation, {_by_regulation(table)}"
    if "central" not in stages:
        return f"SELECT *, NULL::DOUBLE AS omega, NULL::DOUBLE AS omega_low, NULL::DOUBLE AS omega_high FROM ({rows})"
    return f"""
        SELECT r.*, (r.system_cost_eur - c.cost_eur) / abs(c.cost_eur) AS omega,
            greatest(omega, 0 * omega) AS omega_low,
            (r.system_cost_eur - c.bound_eur) / abs(c.bound_eur) AS omega_high
        FROM ({rows}) r LEFT JOIN every._planners c USING (point, regulation)"""


def _ceilings(layout: ResponseLayout) -> str:
    """Each grid point as a set of ceilings: the best row at or below it, by a running minimum along each price."""
    capped = [line.name for line in layout.swept if not line.selling]
    keys = ["point", "regulation", "objective", *(f"ceiling_{name}" for name in capped)]
    named = "".join(f", price_{name} AS ceiling_{name}" for name in capped)
    best = "min({'score': score, 'cell': cell}) FILTER (score IS NOT NULL)"
    rows = f"SELECT point, regulation, objective{named}, {best} AS best FROM every._ranked GROUP BY ALL"
    for name in capped:
        window = f"PARTITION BY {', '.join(key for key in keys if key != f'ceiling_{name}')} ORDER BY ceiling_{name}"
        rows = f"SELECT {', '.join(keys)}, min(best) OVER ({window}) AS best FROM ({rows})"
    return f"""
        SELECT {", ".join(keys)}, {_HEADLINE}, on_edge
        FROM (SELECT *, best.cell AS cell FROM ({rows})) JOIN every._provider USING (point, regulation, cell)"""


def _switches(layout: ResponseLayout, line: Line) -> str:
    """Where the equipment changes from one level to the next. `switch_price` is where the two plans cost the same."""
    price = f"price_{line.name}"
    others = "".join(f", price_{other.name}" for other in layout.swept if other != line)
    slope = f"(-sold_{line.commodity}_kwh)" if line.selling else f"bought_{line.commodity}_kwh"
    window = f"PARTITION BY point, building, regulation{others} ORDER BY {price}"
    before = ", ".join(
        f"lag({column}) OVER w AS {name}"
        for column, name in ((price, "below"), ("equipment", "equipment_below"), ("cost_eur", "cost"), (slope, "slope"))
    )
    crossing = f"(cost_eur - cost + slope * below - {slope} * {price}) / nullif(slope - {slope}, 0)"
    estimate = f"least({price}, greatest(below, {crossing}))" if line.is_flat else f"(below + {price}) / 2"
    return f"""
        SELECT point, building, regulation, '{line.name}' AS price, {estimate} AS switch_price, below,
            {price} AS above, equipment_below, equipment AS equipment_above{others}
        FROM (SELECT *, {before} FROM every._responses WINDOW w AS ({window})) WHERE equipment != equipment_below"""
