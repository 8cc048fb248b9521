"""Two depots and three years of made-up demand, for the page's example."""

from covregret.declaring.sample_data import as_csv, weekly

MODEL = """\
Minimize
cost: 6 stock_north + 7 stock_south
  + north_city + 3 north_coast + 3 south_city + south_coast
  + 40 rush_city + 40 rush_coast
Subject To
held_north: north_city + north_coast - stock_north <= 0
held_south: south_city + south_coast - stock_south <= 0
demand_city: north_city + south_city + rush_city >= 120
demand_coast: north_coast + south_coast + rush_coast >= 80
End
"""
DEMAND = as_csv(["demand_city", "demand_coast"], weekly([120, 80], [30, 20], seed=3))
