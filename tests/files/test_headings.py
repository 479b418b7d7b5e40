"""Headings as systems and languages write them, and durations made of parts."""

import pytest

from lagdb.files.headings.vocabulary import _data
from lagdb.files.kinds import KINDS


@pytest.mark.parametrize(
    "headings",
    [
        "Order,Normal duration (min),Basic finish date",
        "WO Number,Estimated Hs,Must End Date",
        "Reference,Expected Duration (minutes),Deadline",
        "ID,Expected Time Required (In Mins),Expected Delivery Date",
        "Job,Est_Total_Hrs,Promised_Date",
        "FA-Nr.,Vorgabezeit (Minuten),Eckendtermin",
        "N° OF,Temps prévu en minutes,Date de livraison",
        "Orden de fabricación,Horas estimadas,Fecha de entrega",
        "Ordem de Produção,Tempo previsto (h),Data de entrega",
        "工单号,加工时间\uff08分钟\uff09,交货日期",
    ],
)
def test_jobs(planner, headings):
    hours = "90" if "min" in headings.lower() or "分钟" in headings else "1.5"
    planner.load(f"{headings}\nA,{hours},2027-01-19")
    assert planner.jobs("duration, due_on, attributes") == {"A": "01:30:00 | 2027-01-19"}


@pytest.mark.parametrize(
    "content",
    [
        "Jour;Début;Fin\nlundi;8h;16h00",
        "Día;Hora de inicio;Hora de fin\nlunes;8:00;16:00",
        "Dia da semana;Início;Fim\nsegunda-feira;8:00;16:00",
        "星期,开始时间,结束时间\n周一,8:00,16:00",
        "Name,Day of Week,Day Period,Work from,Work to\nAM,Monday,Morning,8,16\nLunch,Monday,Break,16,17",
    ],
)
def test_shifts(planner, content):
    planner.load(content)
    assert planner.listed("shift", "weekday, starts, ends") == ["1 08:00:00 16:00:00"]


@pytest.mark.parametrize(
    "headings", ["Machine;Début;Fin;Motif", "设备;开始时间;结束时间;原因", "Workstation;From Time;To Time;Stop Reason"]
)
def test_downtime(planner, headings):
    planner.load(f"{headings}\nM1;2027-01-04 08:00;2027-01-04 10:00;Oil")
    assert planner.listed("downtime", "machine, ends_at - starts_at, reason") == ["M1 02:00:00 Oil"]


def test_every_field_in_the_vocabulary_exists():
    for source, tables in _data().items():
        for section, fields in tables.items() if source not in ("shorthand", "hints") else ():
            kinds = KINDS if section == "any" else [section]
            assert set(fields) <= {field for kind in kinds for field in KINDS[kind].fields}, (source, section)


def test_a_common_heading_wins_without_a_question(planner):
    planner.load("ID,Reference,Hours,Due date,Basic finish date\nA,R,1,2027-01-04,2027-01-09")
    assert planner.jobs("due_on") == {"A": "2027-01-04"}
    assert "--map 'Basic finish date=due_at'" in planner.notes


def test_a_near_match_is_suggested_and_not_applied(planner):
    planner.load("Job,Hours,Dew date,Labour time,Start time,Created\nA,1,2027-01-04,2,08:00,2026-12-01")
    assert planner.jobs("duration, due_on") == {"A": "01:00:00"}
    assert "--map 'Dew date=due_at'" in planner.notes
    assert "'Labour time' is not counted" in planner.notes
    assert "Start time" not in planner.notes
    assert "Created" not in planner.notes


def test_headings_that_mean_something_only_in_another_kind_of_file(planner):
    planner.load("Job,Hours to go,Reported,Speed\nA,1,2027-01-04,2")
    assert planner.jobs("attributes") == {"A": '{"Speed": "2", "Reported": "2027-01-04"}'}
    planner.load("Day,Start,End,End date,Value\nMon,8:00,16:00,2027-01-04,0")
    assert planner.listed("shift", "weekday, valid_to") == ["1"]
    planner.load("Mon,Tue,Wed,End date\n8-16,,,2027-01-04")
    assert planner.listed("shift", "weekday, valid_to") == ["1 2027-01-04"]


def test_machines_with_other_columns_are_still_machines(planner):
    assert planner.load("Machine,Status,Cost,Bought,Description\nL1,OK,5000,2020-01-01,Lathe").added == 1
    assert planner.listed("machine", "machine") == ["L1", "M1"]


@pytest.mark.parametrize(
    ("content", "options", "duration"),
    [
        ("Setup (min),Run hours,Teardown (min)\n30,2,15", {}, "02:45:00"),
        ("Setup (min),Run time\n30,2", {"unit": "hours"}, "02:30:00"),
        ("Setup (min),Run hours\n,2", {}, "02:00:00"),
        ("Setup hours,Total hours\n1,3", {}, "03:00:00"),
        ("Est_Setup_Hrs,Est_Run_Hrs,Est_Total_Hrs\n1,2,3", {}, "03:00:00"),
        ("Setup hours,Hours to go\n1,3", {}, "03:00:00"),
        ("Setup (min),Cycle time (s),Qty\n10,1.5,1200", {}, "00:40:00"),
        ("Rüstzeit (min),Stückzeit (min),Menge\n10,2,25", {}, "01:00:00"),
        ("Hours per unit,Quantity\n0.0171,10000", {}, "171:00:00"),
        ("Min/pc,Qty\n2,30", {}, "01:00:00"),
        ("Parts per hour,Order qty\n40,100", {}, "02:30:00"),
        ("Setup,Cycle,Qty\n10,30,20", {"unit": "minutes", "map": ("Cycle=per_unit:seconds",)}, "00:20:00"),
        ("Hours,Cycle time (s),Qty\n1,36,100", {}, "01:00:00"),
        ("Processing time,Unit\n90,MIN", {}, "01:30:00"),
        ("Processing time,Unit\n90,H", {"unit": "minutes"}, "01:30:00"),
        ("Total Time in Mins,Expected Time Required (In Mins)\n0,60", {}, "01:00:00"),
        ("Work,Unit for work\n90,MIN", {"map": ("Work=duration",)}, "01:30:00"),
    ],
)
def test_a_duration_of_parts(planner, content, options, duration):
    planner.load("Job," + content.replace("\n", "\nA,"), **options)
    assert planner.jobs() == {"A": duration}


def test_a_part_that_is_not_counted_is_pointed_out(planner):
    planner.load("Job,Hours,Cycle time (s),Qty\nA,1,36,100")
    assert "--map 'Cycle time (s)=per_unit'" in planner.notes
    planner.load("Job,Hours,Cycle time (s),Qty\nA,1,36,100", map=("Cycle time (s)=per_unit",))
    assert planner.jobs("duration, attributes") == {"A": '02:00:00 | {"Qty": "100", "Cycle time (s)": "36"}'}


def test_a_missing_part_is_not_zero(planner):
    rows = "A,5,2,\nB,5,,10\nC,5,2,-1\nD,5,2,1e99\nE,5,0:30,10\nF,x,2,10"
    planner.refusal(f"Job,Setup (min),Cycle time (s),Qty\n{rows}")
    assert sorted(planner.findings.faults) == [2, 3, 4, 5, 6, 7]


@pytest.mark.parametrize(
    ("may", "may_not"),
    [
        ("May pause", "No pause"),
        ("Interruptible", "Uninterruptible"),
        ("Can be interrupted", "Non-interruptible"),
        ("Unterbrechbar", "Nicht unterbrechbar"),
        ("Pause autorisée", "Sans interruption"),
        ("Interrumpible", "Sin pausa"),
        ("Interrompível", "Sem interrupção"),
        ("可中断", "不可中断"),
    ],
)
def test_whether_a_job_may_pause(planner, may, may_not):
    planner.load(f"Job,Hours,{may}\nA,1,yes\nB,1,no\nC,1,")
    assert planner.jobs("may_pause, attributes") == {"A": "t", "B": "f", "C": ""}
    assert planner.load(f"Job,{may_not}\nA,0\nB,x\nC,").unchanged == 3


def test_may_pause_is_kept_unless_the_file_gives_it(planner):
    planner.load("Job,Hours,Oven\nA,1,x", map=("Oven=no_pause",))
    planner.load("Job,Hours\nA,2")
    assert planner.jobs("may_pause") == {"A": "f"}
    assert "is not yes or no" in planner.refusal("Job,Hours,May pause\nA,1,at night")
    assert planner.follow("Job,May pause,No pause\nA,,x") == "--map 'No pause=extra'"
    assert planner.jobs("may_pause") == {"A": ""}
