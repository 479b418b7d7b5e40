"""The algorithm of Luh, Hoitomt, Max and Pattipati (1990) alone: the subgradient method and the list heuristic."""
