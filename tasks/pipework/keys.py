"""The keys for a heat network's pipes, which all kinds share."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from heatsweep.storage.settings import Settings, in_unit
from heatsweep.tasks.energy.assets import annuity
from heatsweep.tasks.geo.settings import GeoFile, Location, Metres, Values
from heatsweep.tasks.pipework.costs import PipePrices
from heatsweep.tasks.schema import Years

EurPerM = Annotated[float, in_unit("EUR/m"), Field(ge=0)]

_DEFAULTS_FROM = "the figures ascribed to Persson and Werner (2011) for inner cities"


class ExistingPipes(GeoFile):
    """The pipes of a network that is there already."""

    within: Annotated[Metres, Field(gt=0)] = 10.0
    """A street segment belongs to the network if most of it lies this near a pipe."""


def _by_id(written: Any) -> Any:
    return written if isinstance(written, dict) else {"": written}


Selection = Annotated[dict[str, Values], BeforeValidator(_by_id)]
"""Buildings by their values in columns; the column "" stands for their ids."""


class PipeKeys(Settings):
    """What pipes cost. A metre of street takes `invest_length` + `invest_diameter` × the pipe's diameter."""

    invest_length: Annotated[float, in_unit("EUR/m"), Field(gt=0)] = 286.0
    """The part of the investment in a metre of trench, with both pipes, that does not depend on the diameter."""
    invest_diameter: Annotated[float, in_unit("EUR/m^2"), Field(ge=0)] = 2022.0
    """The rest, for each metre of length and of diameter."""
    invest_house: EurPerM | None = None
    """A metre of house pipe. By default, it costs what a street pipe for that building would."""
    loss: Annotated[float, in_unit("W/m"), Field(ge=0, le=1000)] = 15.0
    """Heat lost by each metre, street or house, in every hour. The plant makes it up. The default is assumed."""
    lifetime: Years = 50.0
    """Years over which the pipes are paid, at the study's interest."""
    min_diameter: Metres = 0.02
    """No pipe is narrower."""
    spread: Annotated[float, in_unit("K"), Field(ge=1, le=150)] = 30.0
    """Between supply and return at the peak load, for sizing pipes."""
    pressure_loss: Annotated[float, in_unit("Pa/m"), Field(gt=0)] = 250.0
    """At the peak load, for sizing pipes."""

    def prices(self, interest: float) -> PipePrices:
        return PipePrices(
            annuity=annuity(interest, self.lifetime),
            length_eur_per_m=self.invest_length,
            diameter_eur_per_m2=self.invest_diameter,
            house_eur_per_m=self.invest_house,
            loss_kw_per_m=self.loss / 1000,
            min_diameter_m=self.min_diameter,
            spread_k=self.spread,
            gradient_pa_per_m=self.pressure_loss,
        )

    def defaults_in_words(self) -> str | None:
        """For a summary, if the study relies on a default for what a metre costs."""
        if not (missing := [key for key in ("invest_length", "invest_diameter") if key not in self.model_fields_set]):
            return None
        small, large = (self.invest_length + self.invest_diameter * diameter_m for diameter_m in (0.025, 0.1))
        return (
            f"A metre of street pipe costs {self.invest_length:g} EUR + {self.invest_diameter:g} EUR × its diameter in "
            f"m: {small:.0f} EUR/m at 25 mm and {large:.0f} at 100 mm. The study does not set {' or '.join(missing)}, "
            f"so that rests on {_DEFAULTS_FROM}. Set your own: a network study without `grid` takes 1,500 EUR/m."
        )


class NetworkChoiceKeys(PipeKeys):
    """Where a network may start, and whom it must or must not reach."""

    plant: Location | None = None
    """Where the plant stands. Of several sites in a file, the best is taken."""
    existing: ExistingPipes | None = None
    """Pipes that are there. They cost nothing more, and without `plant`, new pipes may start from any of them."""
    must_connect: Selection = {}
    """Buildings that are connected at any cost: a list of ids, or values by column such as {type: school}."""
    must_not_connect: Selection = {}
    """Buildings that are never connected, written in the same way."""
