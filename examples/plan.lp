\* plan *\
Minimize
OBJ: 40 east_city + 46 east_coast + 44 west_city + 42 west_coast
Subject To
capacity_east: east_city + east_coast <= 90
capacity_west: west_city + west_coast <= 90
demand_city: east_city + west_city >= 60
demand_coast: east_coast + west_coast >= 40
End
