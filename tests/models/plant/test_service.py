import numpy as np
import pandas as pd
import pytest

from models.plant.failures.service import best_service, wear_shape
from tests.plants import plant_of


def test_the_best_age_is_cheapest_in_a_simulation_and_saves_what_it_says():
    lives = 100 * np.random.default_rng(0).weibull(3, 400_000)

    def cost(age):
        return 1000 * np.where(lives < age, 900, 100).sum() / np.minimum(lives, age).sum()

    service = best_service(3, lives.mean(), 900, 100)
    assert cost(service.every_hours) < min(cost(0.85 * service.every_hours), cost(1.15 * service.every_hours))
    assert service.saving == pytest.approx(cost(np.inf) - cost(service.every_hours), rel=0.01)
    assert best_service(3, 100, 900, 900) is None


def test_wear_is_seen_where_it_is_and_seldom_where_it_is_not():
    rng = np.random.default_rng(0)
    seen = {
        shape: np.mean([bool(wear_shape(rng.weibull(shape, 25), 0)) for _ in range(150)]) for shape in (0.7, 1, 2.5)
    }
    assert seen[0.7] == 0 and seen[1] <= 0.04 and seen[2.5] >= 0.95


def test_the_table_has_an_interval_only_with_wear_and_both_costs():
    rng, logs = np.random.default_rng(1), []
    for machine, shape in {"Worn": 3, "Ageless": 1, "Unpriced": 3}.items():
        failed = pd.Timestamp("2026-01-01") + pd.to_timedelta((100 * rng.weibull(shape, 90)).cumsum().round(), "h")
        logs.append(pd.DataFrame({"machine": machine, "failed_at": failed[failed < "2026-10-01"]}))
    machines = "machine,breakdown_cost,service_cost\nWorn,900,100\nAgeless,900,100\nUnpriced,900,\n"
    table = plant_of(machines=machines, downtime=pd.concat(logs)).data.reliability.table().set_index("machine")
    assert table["service_every_hours"].dropna().to_dict() == {"Worn": pytest.approx(40, rel=0.25)}
