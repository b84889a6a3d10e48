"""Coming failures of each item on each system, and the backtest of those forecasts."""
