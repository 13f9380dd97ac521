"""What the consumers and the provider take from the keys at the top of the study, where they say nothing themselves."""

from dataclasses import dataclass

from heatsweep.storage.errors import suggest
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.energy.shared_keys import Market
from heatsweep.tasks.energy.technologies import Technology
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.pricing.study import PricingStudy


@dataclass(frozen=True)
class Party:
    interest: float
    technologies: dict[str, Technology]
    path: Path
    """Where the study defines those."""


@dataclass(frozen=True)
class Parties:
    consumers: Party
    provider: Party
    market: Market
    """The provider's."""
    market_path: Path


def read_parties(inputs: Inputs, study: PricingStudy) -> Parties:
    consumers = _party(inputs, study, "consumers")
    provider = _party(inputs, study, "provider")
    if unused := sorted(set(study.technologies) - set(consumers.technologies) - set(provider.technologies)):
        inputs.note(f"neither consumers.technologies nor provider.technologies lists {', '.join(unused)}")
    if study.provider.market is None:
        return Parties(consumers, provider, study.market, ("market",))
    if study.market != Market():
        inputs.note("the provider has a market of its own, so `market` at the top of the study has no effect")
    return Parties(consumers, provider, study.provider.market, ("provider", "market"))


def _party(inputs: Inputs, study: PricingStudy, name: str) -> Party:
    keys = getattr(study, name)
    interest = study.interest if keys.interest is None else keys.interest
    if interest is None and not inputs.is_faulty(("interest",)):
        inputs.fault((name, "interest"), "this key is missing, here or at the top of the study")
    if isinstance(keys.technologies, dict):
        return Party(interest or 0.0, keys.technologies, (name, "technologies"))
    for listed in keys.technologies:
        if listed not in study.technologies and not inputs.is_faulty(("technologies", listed)):
            cause = f'"{listed}" is not under "technologies" at the top; {suggest(listed, study.technologies)}'
            inputs.fault((name, "technologies"), cause)
    chosen = {listed: study.technologies[listed] for listed in keys.technologies if listed in study.technologies}
    return Party(interest or 0.0, chosen, ("technologies",))
