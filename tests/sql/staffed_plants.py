"""Plants with crews and tools."""

import random


def one_operator(plant, capacity=1):
    """Two orders of 4 h, due +4, on two machines. B weighs more."""
    plant.order("A", ("Saw", 4), due_at=4).order("B", ("Mill", 4), due_at=4, weight=2)
    return plant.resource("Ann", capacity=capacity).need("Saw", "Mill", resource="Ann")


def random_plant(plant, seed):
    """Draw shifts, absences, skills, fractions, phases and tools, with changeovers and fixed jobs."""
    draw = random.Random(seed)
    pick, calendars = draw.choice, [None, "early", "long"]
    plant.execute("DELETE FROM lagdb.work_center; DELETE FROM lagdb.plant; DELETE FROM lagdb.calendar")
    plant.calendar("early", ("06:00", "12:30")).calendar("long", ("08:00", "20:00"), weekdays=range(1, 6))
    plant.create("Saw", "Mill", objective=pick(["linear", "squared"]), frozen_for=pick(["0", "4 hours"]))
    plant.machine("M2", work_center="Mill", calendar=pick(calendars)).changeover(pick([0, 1, 2]), work_center="Mill")
    plant.down("M1", 5, 7, work_center="Mill", jobs_resume=pick([True, False]))
    for name in ("Ann", "Bo"):
        plant.resource(name, "mill", capacity=pick([1, 1, 2]), calendar=pick(calendars))
    plant.resource("jig", kind="tool", capacity=pick([1, 1, 2]))
    for name in ("Ann", "Bo", "jig"):
        since = draw.uniform(-2, 20)
        plant.capacity(name, pick([-1, -0.5, 1]), since, since + pick([2, 30]), calendar=pick(calendars))
    for center, need in (
        ("Saw", {"resource": "Ann"}),
        ("Mill", {"skill": "mill"}),
        ("Mill", {"resource": "Bo", "machine": "M2", "amount": 0.25}),
        *((center, {"resource": "jig", "family": "red"}) for center in ("Saw", "Mill")),
    ):
        plant.need(center, **{"amount": pick([1, 0.5]), "during": pick(["all", "setup", "run"])} | need)

    def step(center, **more):
        facts = {"family": pick(["red", "blue", None]), "setup": pick([None, "30 min", "2 hours"]), **more}
        return center, draw.randint(2, 6), facts | {"may_pause": draw.random() < 0.9}

    for order in "ABCD":
        steps = (step(center) for center in draw.sample(["Saw", "Mill"], pick([1, 2])))
        plant.order(order, *steps, due_at=draw.randint(2, 12), weight=draw.randint(1, 3))
    for order, fixed in (("S", {"started_at": pick([-1, -0.5, -20])}), ("P", {"pinned_at": pick([2, 3.5, 25])})):
        if draw.random() < 0.5:
            plant.order(order, step(pick(["Saw", "Mill"]), machine="M1", **fixed), due_at=3)
    return plant.link("A", "B")
