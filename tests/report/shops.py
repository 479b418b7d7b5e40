"""Shops that put something in every view."""

from psycopg.conninfo import make_conninfo


def as_reader(dsn):
    return make_conninfo(dsn, options="-c role=lagdb_reader")


def shift_shop(shop):
    """One machine in Berlin, open 08-16 local. `AS_OF` is 09:00 there, so +0 to +7 and +23 to +31 are open.

    A runs +0 to +4. B, 2 h late, runs +4 to +7 and +23 to +24. The machine is down +24 to +26, and C runs +26 to +28.
    """
    shop.calendar("days", ("08:00", "16:00")).set(calendar="days", time_zone="Europe/Berlin").down("M1", 24, 26)
    shop.job("A", 4, due_at=4, weight=5).job("B", 4, due_at=22, weight=3)
    return shop.job("C", 2, due_on="2027-01-05", release_at=23)


def broken_plant(plant):
    """The mill is down for good. X and Y need it, and Z's second step needs X. W is sawn an hour late."""
    plant.order("X", ("Saw", 1), ("Mill", 1), due_at=9).order("Y", ("Mill", 1), due_at=8)
    plant.order("Z", ("Saw", 1), ("Saw", 1), due_at=20).link("Z", "X", 20).order("W", ("Saw", 2), due_at=1)
    return plant.down("M1", 0, work_center="Mill")


def held_plant(plant):
    """X has 5 h on the saw that may not pause. With 3 h of Monday left it ends at +29, not +26. Y is just too long."""
    plant.calendar("days", ("08:00", "16:00")).update("work_center", "Saw", calendar="days")
    plant.order("X", ("Saw", 5, {"may_pause": False}), release_at=5, due_at=10)
    return plant.order("Y", ("Mill", 2), due_at=1)


def busy_shop(shop):
    """The shift shop with two plans, a problem, a scenario and a timetable."""
    shift_shop(shop).solve()
    shop.job("D", 2, due_at=1).job("E", 1, machine="M1", pinned_at=-5).solve()
    shop.insert("scenario_change", scenario="second machine", action="add_machine", machine="M2")
    shop.solve(scenario="second machine")
    return shop.insert("timetable", cron="0 3 1 1 *")
