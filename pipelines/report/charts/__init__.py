"""What each chart shows, as plain data. The browser and the Dagster UI do the drawing."""
