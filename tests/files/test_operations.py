"""An ERP's list of operations, and the other files of a plant."""

from functools import partial

import pytest

from lagdb.files.exporting.contents import export_file
from lagdb.files.options import Content
from tests.shop import Plant

HEADINGS = "Order,Op,Work center,Hours,Due"
TWO_STEPS = f"{HEADINGS}\nX,10,Saw,4,2027-01-05\nX,20,Mill,2,2027-01-05"
NOW = "2027-01-04 08:00"


@pytest.fixture
def load(planner):
    planner.shop.execute("DELETE FROM lagdb.work_center")
    return partial(planner.load, plant="works", as_of=NOW)


def steps(planner, columns="duration"):
    return planner.listed("job", f"job, work_center, {columns}")


def links(planner):
    return planner.listed("order_link", "work_order, needs_order, step")


def test_the_usual_export(planner, load):
    rows = [
        [
            "Work order",
            "Operation",
            "Op no",
            "Work center",
            "Run (h)",
            "Wait (days)",
            "Move time (h)",
            "Due",
            "Priority",
        ],
        ["007", "Drilling", "0100", "Mill", 1, None, None, "2027-01-05 12:00", "High"],
        ["007", "Sawing", "0020", "Saw", 2, 1.5, 1, "2027-01-05 12:00", None],
        ["8", "Sawing", 10, "saw", 3, None, None, None, "Low"],
    ]
    assert load(rows, priority="High=10,Low=1", time_zone="Europe/Berlin").added == 3
    assert steps(planner, "work_order, step, duration, wait_after, due_at, weight, attributes ->> 'Operation'") == [
        "007-100 Mill 007 100 01:00:00 1 Drilling",
        "007-20 Saw 007 20 02:00:00 1 day 13:00:00 1 Sawing",
        "8-10 Saw 8 10 03:00:00 1 Sawing",
    ]
    assert planner.listed("work_order", "work_order, weight, due_at") == ["007 10 2027-01-05 11:00:00+00", "8 1"]
    assert planner.listed("machine JOIN lagdb.work_center USING (work_center)", "plant, work_center, machine") == [
        "works Mill M1",
        "works Saw M1",
    ]
    version = planner.input_version()
    assert planner.load(rows, work_center=None) == (0, 0, 3, 0, 0)  # the plant is remembered
    assert planner.input_version() == version


@pytest.mark.parametrize(
    "headings",
    [
        "Order,Operation/Activity,Work Center,Processing time (h),Basic finish date",
        "Job,Sequence,WC_Vendor,Est_Total_Hrs,Promised_Date",
        "Auftrag,Vorgang,Arbeitsplatz,Vorgabezeit (Stunden),Endtermin",
        "N° OF,Phase,Poste de charge,Temps (heures),Délai",
        "工单号,工序号,工作中心,工时(小时),交期",
    ],
)
def test_headings(planner, load, headings):
    load(TWO_STEPS.replace(HEADINGS, headings))
    assert steps(planner) == ["X-10 Saw 04:00:00", "X-20 Mill 02:00:00"]
    assert planner.listed("work_order", "work_order, due_on") == ["X 2027-01-05"]


def test_what_is_not_recognised_is_asked_for(planner, load):
    flags = planner.follow("Order,Pos,Machine,Hours\nX,1,Saw,1\nX,2,Mill,1", plant="works")
    assert flags == "--map Machine=work_center --map Pos=step"
    load("Order,Op,Work center,Hours\nY,010,Saw,1\nY,020,Saw,1", map=("Order=job", "Op=job"))
    assert steps(planner, "work_order, step")[2:] == ["Y-10 Saw Y 10", "Y-20 Saw Y 20"]
    assert "its order and step" in planner.refusal("Order,Finished\nY,2027-01-04", plant="works")
    assert "Add a column Step" in planner.refusal("Order,Work center,Hours\nY,Saw,1\nY,Mill,1", plant="works")


def test_rows_that_disagree_are_named_and_an_order_is_skipped_whole(planner, load):
    content = f"{TWO_STEPS}\nY,10,Saw,1,2027-01-05\nY,20,Mill,1,2027-01-06\nZ,10,Saw,1,\nZ,2b,Mill,1,"
    said = planner.refusal(content, plant="works")
    assert "Row 5: Order 'Y' has '2027-01-06' in column 'Due', but '2027-01-05' in row 4" in said
    assert "--map Due=step_due_at" in said
    load(content, skip_invalid=True)
    assert (sorted(planner.findings.faults), planner.listed("work_order", "work_order")) == ([4, 5, 6, 7], ["X"])
    load(content.replace("2b", "20"), map=("Due=step_due_at",))
    assert "Y-20 Mill 2027-01-06" in steps(planner, "due_on")


def test_parents_and_parts(planner, load):
    content = "Order,Op,Work center,Hours,Parent order,Parent op\nP,10,Saw,1,R,20\nQ,10,Saw,1,R,\nR,10,Mill,1,R,"
    load(f"{content}\nS,10,Saw,1,Gone,")
    assert links(planner) == ["R P 20", "R Q"]
    assert "no order 'Gone'" in planner.notes
    load("Order,Parent\nP,R\nP,S\nQ,")
    assert links(planner) == ["R P 20", "S P"]
    load('Order,Op,Work center,Hours,Needs\nR,10,Mill,1,Q\nR,20,Mill,1,"Q, S"')
    assert links(planner) == ["R Q", "R S 20", "S P"]
    load("Order,Op,Work center,Hours,Top\nP,10,Saw,1,R\nR,10,Mill,1,")
    assert "--map Top=parent_order" in planner.notes


def test_an_assembly_whose_part_is_skipped_is_named(planner, load):
    load("Order,Op,Work center,Hours,Parent\nP,10,Saw,soon,R\nR,10,Mill,1,", skip_invalid=True)
    assert "'R' does not wait" in planner.notes


def test_one_order_in_two_spellings(planner, load):
    load("Order,Op,Work center,Hours,Parent\n042,10,Saw,1,\nP,10,Saw,1,42.0\np,20,Mill,1,")
    assert links(planner) == ["042 P"]
    assert "'P', 'p' are planned apart" in planner.notes


def test_a_file_of_orders_alone(planner, load):
    load("Order,Due date,Weight,Customer\nX,2027-01-09,3,Acme")
    assert "no operations yet" in planner.notes
    load("Order,Op,Work center,Hours\nX,10,Saw,1")
    assert load("Order,Release date\nX,2027-01-05") == (0, 1, 0, 0, 0)
    assert planner.listed("work_order", "weight, release_at, due_on, attributes") == [
        '3 2027-01-05 00:00:00+00 2027-01-09 {"Customer": "Acme"}'
    ]
    load("Order,Due\n0042,2027-01-09")
    assert "without its leading zeros" in planner.refusal("Order,Due\n42,2027-01-09", plant="works")


def test_without_a_plant_a_warning_names_the_flag_and_the_jobs_are_taken_over_later(planner, load):
    planner.load(TWO_STEPS, work_center=None, machines=1)
    assert "--plant" in planner.notes
    assert steps(planner, "due_on") == ["X Mill 2027-01-05", "X Saw 2027-01-05"]
    planner.shop.execute("UPDATE lagdb.job SET machine = 'M1', started_at = '2027-01-04' WHERE work_center = 'Saw'")
    assert load(TWO_STEPS) == (0, 2, 0, 0, 0)
    assert steps(planner, "step, due_on, machine") == ["X Mill 20", "X Saw 10 M1"]


def test_jobs_with_ids_of_their_own_are_taken_over_too(planner, load):
    content = "Job,Order,Op,Work center,Hours,Due\nJ1,X,10,Saw,4,2027-01-05\nJ2,X,20,Mill,2,2027-01-05"
    planner.load(content, work_center=None, machines=1, map=("Job=job",))
    assert "--plant" in planner.notes
    load(content)
    assert steps(planner, "work_order, due_on") == ["J1 Saw X", "J2 Mill X"]


def test_a_daily_export_keeps_what_the_floor_recorded(planner, load):
    load(f"{TWO_STEPS}\nY,10,Saw,1,\nY,20,Mill,1,")
    load("Order,Op,Started\nX,0010,2027-01-04 06:00")
    load("Job,Finished\nY-10,2027-01-04 06:00")
    load(f"{HEADINGS}\nX,10,Lathe,5,2027-01-06\nX,20,Lathe,2,2027-01-06\nY,10,Saw,1,")
    assert "'X-10'): begun in another work center" in planner.notes
    assert planner.take_offer().finished == 1
    assert steps(planner, "duration, machine, started_at::time, finished_at::time") == [
        "X-10 Saw 05:00:00 M1 06:00:00",
        "X-20 Lathe 02:00:00",
        "Y-10 Saw 01:00:00 06:00:00",
        "Y-20 Mill 01:00:00 08:00:00",
    ]


def test_a_start_needs_a_machine_only_where_machines_have_names(planner, load):
    content = "Order,Op,Work center,Hours,Started\nX,10,Saw,4,2027-01-04\nY,10,Saw,4,"
    load(content, machines=2)
    load(f"{content}2027-01-04")
    assert steps(planner, "machine") == ["X-10 Saw M1", "Y-10 Saw M2"]
    load("Work center,Machine\nSaw,Band saw")
    assert "needs a machine" in planner.refusal(f"{content}\nZ,10,Saw,4,2027-01-04", plant="works")


def test_a_step_that_is_only_called_finished_ended_in_time_for_the_next(planner, load):
    rows = "X,10,Saw,1,48,Done,\nX,20,Saw,1,2,Done,\nX,30,Mill,1,,Open,2027-01-04 07:00\nY,10,Saw,1,2,Done,"
    content = f"Order,Op,Work center,Hours,Wait hours,Status,Started\n{rows}"
    load(content, finished="Done")
    assert steps(planner, "finished_at::timestamp") == [
        "X-10 Saw 2027-01-02 05:00:00",
        "X-20 Saw 2027-01-04 05:00:00",
        "X-30 Mill",
        "Y-10 Saw 2027-01-04 08:00:00",
    ]
    assert load(content).unchanged == 4
    assert load(content.replace("Done", "Open")).updated == 3


def test_calendars_and_the_slot_are_the_whole_plants(planner, load):
    load(f"{TWO_STEPS}\nX,30,Oven,1,")
    planner.load("Day,Start,End\ndaily,00:00,23:00", work_center="Oven")
    load("Day,Start,End\nMon-Fri,06:30,14:30")
    assert "keep their own calendars: 'Oven'" in planner.notes
    load("Holiday date\n2027-01-06")
    load(f"{HEADINGS}\nY,10,Lathe,1,")
    assert planner.listed("work_center", "work_center, calendar") == [
        "Lathe works",
        "Mill works",
        "Oven Oven",
        "Saw works",
    ]
    assert planner.listed("calendar_exception", "calendar") == ["Oven", "works"]
    assert planner.listed("plant", "slot") == ["00:30:00"]
    planner.shop.execute("UPDATE lagdb.plant SET slot = '1 hour'")
    planner.load("Job,Minutes\nA,10", work_center="Saw")
    assert planner.listed("plant", "slot") == ["01:00:00"]


def test_the_real_machines_replace_the_assumed_one(planner, load):
    load(TWO_STEPS)
    load("Work center,Machine\nSaw,Band saw\nSaw,Cold saw")
    planner.take_offer()
    load("Machine,From,To\nband saw,2027-01-05,2027-01-06")
    assert planner.listed("machine", "work_center, machine") == ["Mill M1", "Saw Band saw", "Saw Cold saw"]
    assert planner.listed("downtime", "work_center, machine") == ["Saw Band saw"]


def test_names_and_zones_that_do_not_fit(planner, load):
    load(TWO_STEPS)
    planner.shop.insert("work_center", time_zone="Asia/Tokyo")
    assert "is in plant 'works'" in planner.refusal(TWO_STEPS, plant="other")
    assert "cannot share its name" in planner.refusal(TWO_STEPS, plant="shop")
    assert "would move its shifts" in planner.refusal(f"{HEADINGS}\nY,10,shop,1,", plant="works")
    assert "Add --plant" in planner.refusal(TWO_STEPS, work_center=None, kind="operations", forget=True)
    assert "--plant works" in planner.refusal(TWO_STEPS, work_center="works")


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_plant_imports_again_as_it_was(planner, load, suffix):
    with Plant(planner.shop.dsn) as plant:
        plant.calendar("days", ("08:00", "16:00"), weekdays=[1]).create("Saw", "Mill", time_zone="Europe/Berlin")
        plant.update("work_center", "Mill", calendar="days").changeover(1, "red", work_center="Saw")
        plant.order(
            "007",
            ("Saw", 1, {"wait_after": "1 day 2 hours", "family": "red"}),
            ("Mill", 2, {"step": 10, "may_pause": False}),
            weight=2.5,
        )
        plant.order(
            "=a, b", ("Saw", 1, {"due_at": 3, "weight": 4}), ("Saw", 1), due_on="2027-01-09", attributes='{"a": 1}'
        )
        plant.order("R", ("Mill", 1, {"step": None, "machine": "M1", "started_at": 0}), due_at=9, release_at=1)
        plant.order("Total", ("Mill", 1)).order("Empty", due_at=5).job(
            "loose", 1, work_center="Saw", due_at=2, weight=3
        )
        plant.link("R", "007").link("Total", "007", 10).link("=a, b", "R", 20).down("M1", 1, 2, work_center="Saw")
        tables = ("work_center", "machine", "job", "work_order", "order_link", "changeover", "downtime", "shift")
        facts = "to_jsonb(t) - '{changeover_id,downtime_id,shift_id,time_zone}'::text[]"
        before = [planner.listed(f"{table} t", facts) for table in tables]
        contents = ("jobs", "orders", "machines", "shifts", "changeover_matrix", "downtime")
        for content in contents:
            export_file(plant.connection, planner.folder / f"{content}{suffix}", None, [Content(content)])
        assert load(planner.folder / f"jobs{suffix}")[:2] == (0, 0)
        plant.execute("DELETE FROM lagdb.work_center; DELETE FROM lagdb.plant; DELETE FROM lagdb.calendar")
    for content in contents:
        load(planner.folder / f"{content}{suffix}", time_zone="Europe/Berlin")
        assert content != "jobs" or links(planner) == ["=a, b R 20", "R 007", "Total 007 10"]
    assert [planner.listed(f"{table} t", facts) for table in tables] == before


def test_advice_to_skip_bad_rows_counts_the_rest_of_their_orders(planner, load):
    said = planner.refusal(f"{TWO_STEPS}\nY,10,Saw,1,\nY,20,Mill,soon,\nY,30,Saw,1,", plant="works")
    assert "--skip-invalid   leaves out 3 of 5 rows, each order whole" in said


def test_a_step_that_never_changes_within_an_order_is_a_question(planner, load):
    content = "Order,Seq,Lot,Pos,Work center,Hours\nX,0,7,1,Saw,1\nX,0,7,2,Mill,1\nY,1,8,1,Saw,1"
    assert planner.follow(content, plant="works") == "--map Pos=step"
    assert planner.listed("job", "job") == ["X-1", "X-2", "Y-1"]
    assert load(content.replace("X", "Z"), map=("Seq=step",)).added == 2


def test_a_row_with_no_order_is_a_step_of_the_one_above_only_in_a_grouped_list(planner, load):
    load(f"{HEADINGS}\nX,10,Saw,4,2027-01-05\n,20,Mill,2,\nY,10,Saw,1,\n,30,Mill,1,")
    assert planner.listed("job", "job") == ["X-10", "X-20", "Y-10", "Y-30"]
    assert "a step of the one above: 2 rows" in planner.notes
    for content in (f"{TWO_STEPS}\n,30,Saw,1,", f"{HEADINGS}\nX,10,Saw,4,\n,10,Mill,2,"):
        assert "Column 'Order' is empty" in planner.refusal(content, plant="works")


def test_what_odoo_says_of_an_order_holds_for_its_lines(planner, load):
    headings = "Reference,Status,Expected Duration,Work Orders/Work Center,Work Orders/Expected Duration"
    content = f"{headings}\nA,Cancelled,90,Saw,60\n,,,Mill,30\nB,Confirmed,45,Saw,15\n,,,Mill,30"
    assert planner.follow(content, work_center=None, unit="minutes", cancelled="Cancelled") == "--plant plant"
    assert steps(planner) == ["B-10 Saw 00:15:00", "B-20 Mill 00:30:00"]
