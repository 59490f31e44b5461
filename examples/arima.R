# A model in R, for:  macrorace race --plugin arima.R --models auto_arima,ar
#
# macrorace: name = "auto_arima"
# macrorace: summary = "auto.arima, from the R package forecast"
# macrorace: options.max_order = 3

# y is one target up to the origin, as 100 ln x or as a rate in per cent.
forecast_series <- function(y, h, max_order) {
  suppressMessages(library(forecast))
  fit <- auto.arima(y, max.p = max_order, max.q = max_order, seasonal = FALSE)
  forecast(fit, h = h, level = c(50, 90))
}
