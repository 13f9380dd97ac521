"""Heat supply of a district: investment and hourly dispatch over a year, under a primary energy target."""
