from importlib.resources import files

import pandas as pd
import pytest

import macrorace


@pytest.fixture(scope="session")
def countries():
    with files("macrorace.data").joinpath("packaged", "oecd_countries.csv").open() as stream:
        return pd.read_csv(stream)


@pytest.fixture
def panel(countries):
    """Three countries, three series, and fifteen years."""
    rows = countries["country"].isin(["DEU", "ESP", "ITA"]) & (countries["period"] < "2010")
    return countries.loc[rows, ["country", "period", "YER", "PCR", "YED"]].reset_index(drop=True)


@pytest.fixture(scope="session")
def study():
    def run(data, **settings):
        usual = {"by": "country", "models": "ar,random_walk", "targets": "YER", "horizons": 1}
        usual |= {"origins": "2008Q1:2008Q2", "draws": 0, "in_process": True, "progress": False}
        return macrorace.race(data, **(usual | settings))

    return run
