# Speaks macrorace's file protocol for an R script:  Rscript runner.R SCRIPT FOLDER
# The script defines forecast_series(y, h) or forecast_data(data, targets, h). One that defines
# neither has read and written the folder itself, which is the last of its commandArgs().
local({
  arguments <- commandArgs(trailingOnly = TRUE)
  folder <- arguments[2]
  read <- function(name, ...) {
    read.csv(file.path(folder, name), check.names = FALSE, encoding = "UTF-8", na.strings = "", ...)
  }
  write <- function(table, name) {
    write.csv(table, file.path(folder, name), row.names = FALSE, fileEncoding = "UTF-8")
  }

  request <- read("request.csv")
  set.seed(request$seed)
  source(arguments[1], encoding = "UTF-8")
  by_series <- exists("forecast_series", globalenv(), mode = "function")
  by_data <- exists("forecast_data", globalenv(), mode = "function")
  if (!by_series && !by_data) {
    if (!file.exists(file.path(folder, "forecast.csv"))) {
      stop("The script defines neither forecast_series(y, h) nor forecast_data(data, targets, h).",
           call. = FALSE)
    }
    quit(status = 0)
  }
  if (by_series && by_data) {
    stop("Define forecast_series or forecast_data, and not both.", call. = FALSE)
  }

  h <- request$horizon
  targets <- read("targets.csv", colClasses = "character")
  as_ts <- function(table, later = 0) {
    values <- data.matrix(table[-1])
    ts(values, start = c(request$first_year, request$first_period + later),
       frequency = request$per_year)
  }
  data <- as_ts(read("data.csv"))

  # Options and conditions arrive as arguments of those names, which the function must have.
  extra <- list()
  options <- read("options.csv", colClasses = "character")
  for (row in seq_len(nrow(options))) {
    parts <- strsplit(options$value[row], ",")[[1]]
    if (all(parts %in% c("true", "false"))) {
      parts <- toupper(parts)
    }
    extra[[options$name[row]]] <- type.convert(parts, as.is = TRUE)
  }
  if (file.exists(file.path(folder, "conditions.csv"))) {
    extra$conditions <- as_ts(read("conditions.csv"), later = nrow(data))
  }

  # A vector, or an object of the package forecast, as columns named forecast, q10, q90 and so on.
  columns_of <- function(result) {
    if (!is.list(result)) {
      return(data.frame(forecast = as.numeric(result)))
    }
    if (is.null(result$mean)) {
      stop("The result is neither numbers nor a forecast object.", call. = FALSE)
    }
    table <- data.frame(forecast = as.numeric(result$mean))
    for (i in seq_along(result$level)) {
      tail <- (100 - result$level[i]) / 2
      lower <- as.matrix(result$lower)[, i]
      upper <- as.matrix(result$upper)[, i]
      # Quantiles are named in whole per cent. A 95% interval is moved in to the nearest of them.
      whole <- max(ceiling(tail), 1)
      ratio <- qnorm(whole / 100) / qnorm(tail / 100)
      middle <- (lower + upper) / 2
      table[[sprintf("q%02d", whole)]] <- as.numeric(middle + ratio * (lower - middle))
      table[[sprintf("q%02d", 100 - whole)]] <- as.numeric(middle + ratio * (upper - middle))
    }
    table
  }
  require_rows <- function(table, rows) {
    if (nrow(table) != rows) {
      stop(sprintf("The result has %d periods, and %d were asked for.", nrow(table), rows),
           call. = FALSE)
    }
    table
  }

  one_series <- function(name, transform) {
    y <- data[, name]
    y <- switch(transform, log = 100 * log(y), fraction = 100 * y, y)
    seen <- which(is.finite(y))
    last <- max(seen)
    first <- max(0, setdiff(seq_len(last), seen)) + 1
    gap <- length(y) - last
    y <- window(y, start = time(y)[first], end = time(y)[last])
    result <- do.call("forecast_series", c(list(quote(y), gap + h), extra))
    table <- require_rows(columns_of(result), gap + h)[gap + seq_len(h), , drop = FALSE]
    switch(transform, log = exp(table / 100), fraction = table / 100, table)
  }

  if (by_data) {
    paths <- do.call("forecast_data", c(list(quote(data), targets$variable, h), extra))
    if (is.matrix(paths)) {
      paths <- as.data.frame(paths)
    }
  }
  one_column <- function(name) {
    if (!name %in% names(paths)) {
      stop("forecast_data returned nothing of this name.", call. = FALSE)
    }
    require_rows(columns_of(paths[[name]]), h)
  }

  rows <- data.frame(variable = character(), horizon = integer(), forecast = numeric())
  failures <- data.frame(variable = character(), reason = character())
  for (i in seq_len(nrow(targets))) {
    name <- targets$variable[i]
    table <- tryCatch(
      if (by_series) one_series(name, targets$transform[i]) else one_column(name),
      error = conditionMessage
    )
    if (is.character(table)) {
      failures <- rbind(failures, data.frame(variable = name, reason = table))
    } else {
      rows <- merge(rows, cbind(variable = name, horizon = seq_len(h), table), all = TRUE)
    }
  }
  write(rows, "forecast.csv")
  write(failures, "failures.csv")
})
