"""Crews and tools, together with every other rule. The plant has a Saw and a Mill, each with one machine."""

from copy import deepcopy

import pytest

from lagdb.errors import LagdbError
from lagdb.planning.check import BadPlan, check_outcome
from tests.planning.memory import MemoryShop
from tests.planning.test_meaning import DAYS
from tests.shop import hours

BOTH = ("Saw", "Mill")
SAW, MILL = {"work_center": "Saw"}, {"work_center": "Mill"}


def two_jobs(plant, **columns):
    return plant.job("A", 4, due_at=4, weight=2, **SAW, **columns).job("B", 4, due_at=4, **MILL, **columns)


def times(plant):
    return {job: (start, end) for job, (_, start, end) in plant.plan().items()}


def people(plant):
    return {row.job: row.resource for row in plant.view("resource_use")}


def left_out(plant):
    return {row.job: row.problem for row in plant.view("problems") if row.is_planned is False}


@pytest.mark.in_sql
def test_one_operator(plant):
    run = two_jobs(plant.resource("operators").need(*BOTH, resource="operators")).audited()
    assert (run.cost, times(plant)) == (4, {"A": (0, 4), "B": (4, 8)}) and run.dual_bound > 3
    [day] = plant.view("resource_load")
    assert (day.available_hours, day.used_hours, day.queue_hours) == (8, 8, 4) and day.peak_price_per_hour > 0
    assert {row.peak_price_per_hour for row in plant.view("work_center_load")} == {0}


@pytest.mark.in_sql
def test_one_setter(plant):
    run = two_jobs(plant.resource("setters").need(*BOTH, resource="setters", during="setup"), setup=1).audited()
    assert (run.cost, times(plant)) == (1, {"A": (0, 4), "B": (1, 5)})


@pytest.mark.in_sql
def test_half_a_person(plant):
    assert two_jobs(plant.resource("operators").need(*BOTH, resource="operators", amount=0.5)).audited().cost == 0


@pytest.mark.in_sql
@pytest.mark.parametrize(("during", "segments"), [("setup", [(7, 17)]), ("all", [(7, 8), (24, 32), (48, 49)])])
def test_lights_out(plant, during, segments):
    plant.calendar("days", DAYS).resource("setters", calendar="days").need("Mill", resource="setters", during=during)
    plant.job("A", 10, setup=1, **MILL).audited(as_of=7)
    assert plant.segments("A") == segments


@pytest.mark.in_sql
def test_handover(plant):
    plant.calendar("early", ("08:00", "12:00")).calendar("late", ("12:00", "16:00"))
    plant.resource("operators", calendar="early").capacity("operators", 1, calendar="late")
    plant.need("Mill", resource="operators").job("A", 6, **MILL).audited()
    assert plant.segments("A") == [(0, 6)]


@pytest.mark.in_sql
def test_off_sick(plant):
    plant.resource("operators", capacity=2).capacity("operators", -1, 0, 8).need(*BOTH, resource="operators")
    assert two_jobs(plant).audited().cost == 4
    [late] = plant.view("lateness_causes")
    assert (late.job, late.held_by, late.held_by_hours) == ("B", "resources", 4)
    assert (late.waited_for_resource, late.resource_wait_hours) == ("operators", 4)


@pytest.mark.in_sql
def test_who_can_do_what(plant):
    plant.resource("X", "turn", "mill").resource("Y", "turn").need("Saw", skill="turn").need("Mill", skill="mill")
    assert two_jobs(plant).audited().cost == 0
    assert people(plant) == {"A": "Y", "B": "X"}


@pytest.mark.in_sql
def test_a_fixture_overnight(plant):
    plant.calendar("days", DAYS).machine("M2", calendar="days", **MILL)
    plant.resource("fixture", kind="tool").need(*BOTH, resource="fixture")
    plant.job("A", 10, due_at=26, weight=9, machine="M2", **MILL).job("B", 2, release_at=8, due_at=10, **SAW)
    assert (plant.audited().cost, times(plant)) == (18, {"A": (0, 26), "B": (26, 28)})


@pytest.mark.in_sql
def test_nobody_can(plant):
    plant.resource("operators", capacity=2).job("C", 1, **SAW).order("X", ("Saw", 1), ("Mill", 1))
    two_jobs(plant).need("Saw", job="A", skill="weld").need("Mill", job="B", resource="operators", amount=3)
    plant.need("Saw", job="X/10", resource="crane").audited()
    assert times(plant) == {"C": (0, 1)}
    assert left_out(plant) == {
        "A": "It needs skill weld, which no resource has.",
        "B": "It needs 3 of resource operators, which never has more than 2.",
        "X/10": "It needs resource crane, which the plant does not have.",
        "X/20": "It waits for job X/10 in Saw, which is not planned.",
    }


def test_a_work_center_in_no_plant_has_no_resources(shop):
    shop.job("A", 1).job("B", 1, due_at=0).insert("resource_need", job="A", resource="operators").audited()
    assert times(shop) == {"B": (0, 1)} and "is in no plant" in left_out(shop)["A"]


def test_rows_add_up_and_match_all_that_they_name(plant):
    plant.resource("operators").machine("M2", **MILL).need("Mill", resource="operators", amount=0.5)
    plant.need("Mill", machine="M1", family="heavy", resource="operators", amount=0.6)
    plant.job("A", 2, family="heavy", due_at=2, **MILL).job("B", 2, family="light", due_at=2, **MILL)
    plant.job("C", 2, family="heavy", machine="M1", **MILL).audited()
    assert plant.plan() == {"A": ("M2", 0, 2), "B": ("M1", 0, 2)}
    assert left_out(plant) == {"C": "It needs 1.1 of resource operators, which never has more than 1."}


def test_gains_round_inwards_and_losses_outwards(plant):
    plant.resource("temps", capacity=0).capacity("temps", 1, 0.5, 9.5).capacity("temps", -5, 3.5, 4.1)
    plant.need("Mill", resource="temps").job("A", 6, **MILL).job("B", 7, **MILL).audited()
    assert plant.segments("A") == [(1, 3), (5, 9)] and "never there and free" in left_out(plant)["B"]


def test_a_job_that_may_not_pause_waits_for_a_whole_shift(plant):
    plant.calendar("days", DAYS).resource("operators", calendar="days").need("Mill", resource="operators")
    plant.job("A", 5, release_at=4, may_pause=False, **MILL).job("B", 9, may_pause=False, **MILL).audited()
    assert times(plant) == {"A": (24, 29)} and "and may not pause" in left_out(plant)["B"]


def test_day_slots(plant):
    plant.set(slot="1 day").calendar("days", DAYS, weekdays=range(1, 6)).resource("fitters", calendar="days")
    plant.capacity("fitters", -1, 26, 27).need("Mill", resource="fitters", during="run")
    plant.job("A", "5 days", setup="1 day", **MILL).job("B", "1 day", setup=1, **MILL).audited()
    assert plant.segments("A") == [(-8, 16), (40, 112), (160, 184)] and "setup is in hours" in left_out(plant)["B"]


def test_the_calendars_reach_as_far_as_a_small_crew_needs(plant):
    plant.calendar("mondays", ("08:00", "09:00"), weekdays=[1]).resource("inspector", calendar="mondays")
    plant.need(*BOTH, resource="inspector").job("A", 150, **SAW).job("B", 150, **MILL).audited()
    assert max(end for _, end in times(plant).values()) == 299 * 168 + 1


@pytest.fixture
def setters(plant):
    """They work from 08:00 to 16:00, and a changeover takes them two hours."""
    plant.calendar("days", DAYS).resource("setters", calendar="days").need(*BOTH, resource="setters", during="setup")
    return plant.changeover(2, **SAW).changeover(2, **MILL)


def changeovers(plant):
    return {row.job: hours(row.changeover_start_at) for row in plant.view("schedule") if row.changeover_start_at}


def test_a_changeover_is_done_before_the_setters_go_home(setters):
    setters.job("A", 1, family="a", release_at=12, **MILL).job("B", 1, family="b", pinned_at=14, machine="M1", **SAW)
    setters.audited()
    assert changeovers(setters) == {"B": 6, "A": 24} and times(setters) == {"A": (26, 27), "B": (14, 15)}


def test_no_job_lengthens_a_pins_changeover_beyond_what_its_crew_can_do(setters):
    setters.changeover(4, "long", "p", **SAW).job("P", 1, family="p", pinned_at=8, machine="M1", **SAW)
    setters.job("Q", 2, setup=2, pinned_at=4, machine="M1", **MILL).job(
        "L", 1, family="long", due_at=3, **SAW
    ).audited()
    assert times(setters)["L"] == (26, 27) and changeovers(setters)["P"] == 6


def test_a_frozen_changeover_that_is_under_way_keeps_its_crew(setters):
    setters.set(frozen_for="4 hours").job("A", 1, family="a", **MILL).audited()
    setters.job("B", 1, setup=1, due_at=0, **SAW).audited(as_of=1)
    assert times(setters) == {"A": (2, 3), "B": (2, 3)} and changeovers(setters) == {"A": 0}


def test_a_started_job_has_paused_for_its_crew_and_keeps_it(plant):
    plant.calendar("days", DAYS).resource("operators", calendar="days").need(*BOTH, resource="operators")
    plant.job("A", 5, started_at=-18, machine="M1", **MILL).job("B", 1, due_at=0, **SAW).audited()
    assert plant.segments("A") == [(-18, -16), (0, 3)] and times(plant)["B"] == (3, 4) and not plant.problems()


@pytest.mark.parametrize(("remaining", "start"), [(5, 2), (3, 0)])
def test_a_report_says_how_much_of_the_setup_is_left(plant, remaining, start):
    plant.resource("setters").need(*BOTH, resource="setters", during="setup").job("B", 1, setup=1, due_at=0, **SAW)
    plant.job("A", 6, setup=3, started_at=-2, remaining=remaining, reported_at=0, machine="M1", **MILL).audited()
    assert times(plant) == {"A": (-2, remaining), "B": (start, start + 1)}


def test_started_work_is_believed_and_listed(plant):
    plant.resource("operators").need(*BOTH, resource="operators").machine("M2", **MILL).machine("M2", **SAW)
    two_jobs(plant, started_at=-1, machine="M1").job("C", 1, **MILL)
    plant.job("D", 2, started_at=-1, machine="M2", **SAW).need("Saw", job="D", skill="weld").audited()
    assert times(plant) == {"A": (-1, 3), "B": (-1, 3), "C": (3, 4), "D": (-1, 1)}
    problems = plant.problems()
    assert "skill weld, which no resource has. But it has started" in problems.pop("D")
    assert problems and all("needs crew operators at 2027-01-04 08:00" in text for text in problems.values())


def test_fixed_jobs_share_out_the_people_who_can_do_them(plant):
    plant.resource("X", "turn", "mill").resource("Y", "turn", "weld")
    plant.need("Saw", skill="turn").need("Mill", skill="mill")
    plant.job("A", 4, started_at=-1, machine="M1", **SAW).job("B", 4, pinned_at=1, machine="M1", **MILL).audited()
    assert people(plant) == {"A": "Y", "B": "X"} and not plant.problems()


def test_a_started_job_has_someone_who_was_there_at_its_start(plant):
    plant.calendar("early", ("06:00", "10:00")).calendar("late", ("10:00", "18:00")).need("Saw", skill="turn")
    plant.resource("X", "turn", calendar="late").resource("Y", "turn", calendar="early")
    plant.job("A", 5, started_at=-1, machine="M1", **SAW).audited()
    assert people(plant) == {"A": "Y"} and not plant.problems()


def test_a_pin_that_cannot_have_its_resources_is_left_out(plant):
    plant.calendar("days", DAYS).resource("operators", calendar="days").need(*BOTH, resource="operators")
    plant.job("A", 4, pinned_at=6, machine="M1", **SAW).job("B", 1, pinned_at=25, machine="M1", **MILL)
    plant.job("C", 1, pinned_at=12, machine="M1", **MILL).audited()
    assert plant.segments("A") == [(6, 8), (24, 26)]
    assert (
        "needs crew operators at 2027-01-05 09:00, when job A in Saw, which is pinned, has it" in left_out(plant)["B"]
    )
    assert "in which crew operators is too small" in left_out(plant)["C"]


def test_a_frozen_job_yields_its_crew_to_a_pin(plant):
    plant.set(frozen_for="4 hours").resource("operators").need(*BOTH, resource="operators").job("A", 2, **SAW).audited()
    plant.job("B", 2, pinned_at=1, machine="M1", **MILL).audited()
    assert times(plant) == {"A": (3, 5), "B": (1, 3)} and "could not keep its start" in plant.problems()["A"]


@pytest.mark.parametrize("state", [{}, {"started_at": 0, "machine": "M1"}], ids=["waiting", "started"])
def test_people_stay_on_their_jobs_until_they_are_absent(plant, state):
    plant.resource("X", "turn").resource("Y", "turn").capacity("X", -1, 0, 4).need("Saw", skill="turn")
    plant.job("A", 4, due_at=4, **SAW).audited()
    plant.execute("DELETE FROM lagdb.resource_capacity")
    plant.update("job", "A", weight=1, **state).audited()
    assert people(plant) == {"A": "Y"}
    plant.capacity("Y", -1, 2, 48).audited()
    assert people(plant) == {"A": "X"} and times(plant) == {"A": (0, 4)}


@pytest.mark.in_sql
def test_a_repair_keeps_the_prices_and_the_people_under_their_new_names(plant):
    plant.resource("operators").need(*BOTH, resource="operators").need("Saw", skill="turn")
    first = two_jobs(plant.resource("Y", "turn")).solve()
    plant.resource("X", "turn")
    plant.update("resource", "operators", resource="crew").update("resource", "Y", resource="Z")
    assert plant.solve(mode="repair").dual_bound == pytest.approx(first.dual_bound) and first.dual_bound > 3
    assert {row.resource for row in plant.view("resource_use")} == {"crew", "Z"}


def test_an_order_names_the_resource_that_its_steps_waited_for_longest(plant):
    plant.resource("sawyer").capacity("sawyer", -1, 0, 3).resource("miller").capacity("miller", -1, 5, 7)
    plant.need("Saw", resource="sawyer").need("Mill", resource="miller")
    plant.order("X", ("Saw", 1), ("Mill", 2), due_at=3).audited()
    [order] = plant.view("orders")
    assert (order.tardiness_hours, order.waited_for_resource, order.resource_wait_hours) == (5, "sawyer", 3)


def test_a_job_names_the_resource_that_its_queue_waited_for(plant):
    plant.resource("setters").capacity("setters", -1, 1, 4).job("A", 2, started_at=0, machine="M1", **SAW)
    plant.need("Saw", job="A", resource="setters").job("B", 1, due_at=3, **SAW).audited()
    [late] = plant.view("lateness_causes")
    assert (late.job, late.waited_for_resource, late.resource_wait_hours) == ("B", "setters", 3)


def test_a_scenario_with_one_more_person():
    plant = two_jobs(MemoryShop(*BOTH).resource("operators").need(*BOTH, resource="operators"))
    plant.solve()
    live = plant.inputs()
    assert plant.capacity("operators", 1).solve(live=live).cost == 0 and plant.outcome.baseline.solution.cost == 4


@pytest.mark.parametrize(
    ("resources", "needs", "message"),
    [(1501, 1, "Too many resources: 1,501"), (1, 65, "needs of one job"), (10, 19, "ways to choose resources")],
)
def test_limits(resources, needs, message):
    plant = MemoryShop(*BOTH).job("A", 1, **SAW).need(*["Saw"] * needs, skill="any", amount=0.01)
    for number in range(resources):
        plant.resource(str(number), *["any"] * (number < 10))
    with pytest.raises(LagdbError, match=message):
        plant.solve()


def test_needs_without_jobs_or_machines(plant):
    assert plant.resource("operators").need(*BOTH, resource="operators").audited().jobs_planned == 0
    plant.insert("work_center", work_center="Drill", plant="works").need("Drill", resource="operators")
    plant.job("A", 1, work_center="Drill").job("B", 0, **SAW).audited()
    assert left_out(plant) == {"A": "The work center has no machines."} and times(plant) == {"B": (0, 0)}


@pytest.fixture(scope="module")
def planned():
    """X sets A up from +0 to +1, and Y runs it until +4. B has the fixture from +4."""
    plant = MemoryShop(*BOTH).calendar("days", DAYS).resource("X", "set", calendar="days").resource("Y")
    plant.resource("fixture", kind="tool").need(*BOTH, resource="fixture").need("Saw", skill="set", during="setup")
    two_jobs(plant.need("Saw", resource="Y", during="run"), setup=1).solve()
    return plant


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda plant: plant.capacity("X", -0.01, 0.9, 1), "resource X is used beyond its capacity"),
        (lambda plant: plant.capacity("Y", -1, 3, 9, calendar="days"), "resource Y is used beyond"),
        (lambda plant: plant.update("job", "A", setup=1.1).capacity("X", -1, 1.9, 2), "resource X is used beyond"),
        (lambda plant: plant.update("resource", "fixture", capacity=0.5), "resource fixture is used beyond"),
        (lambda plant: plant.execute("DELETE FROM lagdb.resource_skill"), "the needs of job A are not met"),
        (lambda plant: plant.need("Mill", resource="fixture"), "the needs of job B are not met"),
    ],
)
def test_the_check_refuses_a_plan_that_other_records_forbid(planned, change, fault):
    plant = deepcopy(planned)
    check_outcome(plant.capacity("X", -1, 1, 1.5).capacity("Y", -1, 0, 1).inputs(), plant.outcome)
    plant = deepcopy(planned)
    change(plant)
    with pytest.raises(BadPlan, match=fault):
        check_outcome(plant.inputs(), plant.outcome)
