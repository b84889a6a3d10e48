"""From a log to life data: windows, outages, intervals, repairs and availability."""
