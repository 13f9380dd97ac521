import textwrap

import pytest


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes a file below the working folder, and gives its path from there."""
    monkeypatch.chdir(tmp_path)

    def write(name, text):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return name

    return write


@pytest.fixture
def town(write):
    """A base in a folder of its own, with keys of several kinds."""
    write("shared/hours.csv", "load (kW),spot (EUR/MWh)\n" + "10,100\n" * 8760)
    return write(
        "shared/town.yaml",
        """
        name: town
        profiles: hours.csv
        interest: 0 %
        commodities: {heat: {}, gas: {}, electricity: {}}
        market:
          buy: {gas: 4 ct/kWh, electricity: spot}
        technologies:
          boiler: {type: converter, input: gas, output: heat, efficiency: 0.8, invest: 100 EUR/kW, lifetime: 20}
        grid: {lifetime: 40}
        time: {typical_days: 2}
        """,
    )


@pytest.fixture
def supply(write, town):
    """Writes a supply study over `town`, with further keys."""
    return lambda keys="": write("supply.yaml", f"extends: {town}\nkind: supply\ndemands: {{heat: load}}\n{keys}")
