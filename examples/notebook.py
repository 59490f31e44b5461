"""From Python: a DataFrame in, a scikit-learn pipeline as a model, DataFrames out."""

from sklearn.linear_model import RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import macrorace

data = macrorace.load_data("euro_area")
ridge = macrorace.regressor(
    make_pipeline(StandardScaler(), RidgeCV()), "ridge", predictors=["STN", "YWR", "POILU"]
)
result = macrorace.race(data, models=["ar", ridge], targets=["YER"], origins="2010Q1:2014Q4")

print(result.summary)
print(result.scores[["model", "horizon", "rmse", "mae"]])
result.plot_paths("YER").savefig("paths.png")
