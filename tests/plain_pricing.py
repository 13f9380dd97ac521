"""The pricing game the slow, plain way: one cold MILP for each answer."""

import numpy as np
from scipy import sparse

from heatsweep.storage.document import Document
from heatsweep.tasks.energy.model import SiteModel
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.pricing.reading import read_district
from heatsweep.tasks.kinds.pricing.utility import UtilityModel
from random_programs import cold_optimum


class Plain:
    def __init__(self, study, changes=None):
        self.district = read_district(Inputs(Document.read(study).setting(changes or {})))
        self.regulations = {item.number: item for item in self.district.regulations}
        self.models = {name: SiteModel(site) for name, site in self.district.buildings.items()}
        self.utility = UtilityModel(self.district.utility, self.district.contract.tariff)

    def own_cost(self, model, policy):
        """Equipment and tax."""
        co2 = self.district.contract.co2_t_per_kwh
        taxes = [model.yearly(columns, policy.tax_eur_per_t * co2[name]) for name, columns in model.bought.items()]
        return model.equipment_eur() - policy.subsidy * model.subsidisable_eur() + model.total(taxes)

    def response(self, row):
        model = self.models[row["building"]]
        cost = self.own_cost(model, self.regulations[row["regulation"]].consumers)
        for rate in self.district.contract.tariff.rates:
            price = rate.base + (0 if rate.shape is None else row[rate.column] * rate.shape)
            traded = model.sold if rate.selling else model.bought
            cost = cost + model.yearly(traded[rate.commodity], -price if rate.selling else price)
        return cold_optimum(model.program, cost)

    def provider(self, regulation, demand):
        """`demand` is rows of `district_demand`."""
        net = demand.sort_values(["commodity", "step"]).eval("bought_kw - sold_kw").to_numpy()
        program = self.utility.model.program.holding(self.utility.rows, net)
        return cold_optimum(program, self.utility.cost_eur(self.regulations[regulation].provider))

    def central(self, regulation):
        rules, hub = self.regulations[regulation], self.utility.model
        program, costs = hub.program, [self.utility.cost_eur(rules.provider)]
        for model in self.models.values():
            link = np.zeros((hub.program.rows, model.program.columns))
            for sign, traded in ((-1, model.bought), (1, model.sold)):
                for commodity, columns in traded.items():
                    link[hub.balance[commodity], columns] = sign
            program = program.beside(model.program, sparse.csr_array(link))
            costs.append(self.own_cost(model, rules.consumers))
        return cold_optimum(program, np.concatenate(costs))
