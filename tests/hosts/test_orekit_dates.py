"""Orekit's dates are taken wherever a time goes."""

import pytest

import gyrostat


def test_absolute_date_is_an_epoch_an_option_and_an_argument(o):
    start = o.AbsoluteDate(2021, 3, 4, 5, 6, 44.125, o.TimeScalesFactory.getTAI())
    slew = {"name": "darboux-slew", "start": [1, 0, 0, 0], "end": [0, 1, 0, 0], "slew_time": 60}
    law = gyrostat.guide(slew | {"start_time": start.shiftedBy(12.000001)}, epoch=start)
    assert law.epoch.isot == "2021-03-04T05:06:07.125000"
    assert law.slews[0].start == 12.000001
    dates = [start.shiftedBy(seconds) for seconds in (20.0, 45.5)]
    assert law.sample(dates).quaternion == pytest.approx(law.sample([20, 45.5]).quaternion)
    with pytest.raises(gyrostat.InputError, match="infinite"):
        law.sample(o.AbsoluteDate.FUTURE_INFINITY)
