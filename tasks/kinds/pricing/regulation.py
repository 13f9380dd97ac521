"""Which tax and subsidy each party meets under each regulation."""

from dataclasses import dataclass


@dataclass(frozen=True, order=True)
class Policy:
    """What one party meets."""

    tax_eur_per_t: float = 0.0
    subsidy: float = 0.0

    @property
    def held(self) -> tuple[float, float]:
        """As the held parameters of a surface."""
        return self.tax_eur_per_t, self.subsidy

    def __str__(self) -> str:
        tax = [f"{self.tax_eur_per_t:g} EUR/t"] if self.tax_eur_per_t else []
        subsidy = [f"{self.subsidy * 100:g} %"] if self.subsidy else []
        return " + ".join(tax + subsidy) or "none"


@dataclass(frozen=True)
class Regulation:
    number: int
    consumers: Policy
    provider: Policy

    def levels(self) -> dict[str, float]:
        """The columns by which stored rows are matched to it."""
        return {
            "consumer_tax": self.consumers.tax_eur_per_t,
            "consumer_subsidy": self.consumers.subsidy,
            "provider_tax": self.provider.tax_eur_per_t,
            "provider_subsidy": self.provider.subsidy,
        }


def regulations(taxes: list[float], subsidies: list[float]) -> list[Regulation]:
    """Number n = 1 + c + K × p, where a party's policy is tax + T × subsidy, each counted from 0 for none.

    T is the number of taxes and K the number of policies, counting none and at least one level of each instrument.
    So with one level each, or only one instrument, n = 1 + c + 4p with 1 for the tax and 2 for the subsidy.
    """
    taxes = _with_none(taxes)
    subsidies = _with_none(subsidies)
    width = max(2, len(taxes))
    count = width * max(2, len(subsidies))
    policies = {t + width * s: Policy(tax, rate) for s, rate in enumerate(subsidies) for t, tax in enumerate(taxes)}
    return [Regulation(1 + c + count * p, policies[c], policies[p]) for p in policies for c in policies]


def _with_none(levels: list[float]) -> list[float]:
    """A lone level of zero stays a level, so that setting an instrument to zero keeps the regulations' numbers."""
    return [0.0, *levels] if len(levels) == 1 else list(dict.fromkeys([0.0, *levels]))
