import pytest

from gridbill.office.whatif import WhatIf
from gridbill.tariffs.shelf import Shelf
from gridbill_contracts.reads import ReadsRecorded
from loadtest.bench import pysam
from loadtest.bench.loads import TRADES, business_load
from loadtest.bench.measurements.rating import RATES_ON, rate_year
from tests.clerk import amount


@pytest.mark.parametrize("business", range(len(TRADES)))
def test_each_months_energy_charge_is_pysams_to_within_the_rounding_of_its_three_lines(business):
    load = business_load(business, pysam.YEAR_START)
    biller = WhatIf(Shelf.shipped(), ReadsRecorded(), rates_on=RATES_ON)
    ours = [float(amount(invoice, "energy")) for invoice in rate_year(biller, load)]
    assert len(ours) == 12 and min(ours) > 1000
    assert ours == pytest.approx(pysam.t2_energy_charges(load.wh), rel=0, abs=3 * 0.005 + 1e-6)
