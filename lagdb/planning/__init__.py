"""From shop records to a solver problem, and from a solution back to timestamps. No I/O.

`planner` runs the stages. Each folder imports only from those before it:

    time, shop, rules, floor, model, replan and results, explain

`check` stands apart. It reads only `inputs`, `outcome` and the calendars.
"""
