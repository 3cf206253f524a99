import pricer
from pricer.market.models import LocalVol
from pricer.market.surface import Surface


def test_the_checks_of_the_models_pass():
    checks = ["smile", "two_factors.random", "two_factors.funded", "two_factors.order"]
    results = pricer.validate(seed=3, checks=checks, workers=1)
    assert results.loc[results["verdict"] != "passed", "case"].tolist() == []


def test_implied_vols_taken_for_local_ones_fail_the_round_trip(monkeypatch):
    def naive(surface):
        return LocalVol(lambda time, spots: surface.vol(spots, time), surface.times)

    monkeypatch.setattr(Surface, "local_vol", naive)
    results = pricer.validate(checks="smile.fitted", workers=1)
    assert set(results.loc[results["verdict"] == "failed", "measure"]) == {"vol points"}
