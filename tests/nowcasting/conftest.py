import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def economy():
    """Quarters and months with no name of the vocabulary's.

    Output grows by 0.3 plus half the growth of freight, and prices are the mean of a monthly index.
    """
    generator = np.random.default_rng(3)
    index = pd.period_range("1995-01", "2014-12", freq="M", name="period")
    changes = generator.normal(0.2, 1.0, (len(index), 3))
    months = pd.DataFrame(100 * np.exp(changes.cumsum(axis=0) / 100), index)
    months.columns = ["freight", "noise", "shop_prices"]
    means = months.groupby(index.asfreq("Q")).mean()
    growth = 0.3 + 50 * np.log(means["freight"]).diff().fillna(0)
    growth += generator.normal(0, 0.1, len(means))
    quarters = pd.DataFrame({"output": 500 * np.exp(growth.cumsum() / 100)})
    quarters["prices"] = means["shop_prices"]
    return quarters, months
