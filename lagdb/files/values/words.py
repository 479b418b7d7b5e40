"""Cells that hold one of a few words: yes or no, open or closed, and a job's status."""

import re
from unicodedata import normalize

from lagdb.files.values.cells import BadCell, Cell, folded, shown, unaccented


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split("|"))


_YES = _words("1|x|y|yes|t|true|ja|j|wahr|oui|vrai|si|sim|verdadero|verdadeiro|是|✓|✔")
_NO = _words("0|-|n|no|f|false|nein|falsch|non|faux|nao|falso|否")
_OPEN = _words(
    "open|overtime|extra shift|work|working|offen|uberstunden|mehrarbeit|sonderschicht|ouvert|heures supplementaires|"
    "abierto|aberto|horas extra|horas extras|hora extra|加班|补班|上班"
)
_CLOSED = _words(
    "closed|off|holiday|public holiday|shutdown|frei|geschlossen|feiertag|betriebsferien|ferme|ferie|repos|cerrado|"
    "festivo|libre|fechado|feriado|folga|休|休息|假日|节假日"
)
_BREAKS = _words("break|lunch|pause|dejeuner|descanso|almuerzo|intervalo|almoco|午休|休息")
_SAP_FINISHED = _words("teco|clsd|cnf|dlv|dlfl|tabg|abgs")
_FINISHED = _SAP_FINISHED | _words(
    "closed|complete|completed|done|finished|shipped|erledigt|fertig|abgeschlossen|termine|terminee|fait|cloture|solde|"
    "terminado|terminada|cerrado|cerrada|finalizado|finalizada|hecho|concluido|concluida|encerrado|encerrada|"
    "完成|已完成|完工|已完工|关闭|已关闭|已结案"
)
_CANCELLED = _words(
    "cancel|cancelled|canceled|void|voided|deleted|storniert|geloscht|abgebrochen|annule|annulee|cancelado|cancelada|"
    "anulado|anulada|取消|已取消|作废|已作废"
)
_HELD = _words("hold|on hold|stopped|blocked|gesperrt|bloque|bloqueado|暂停")


def _word(cell: Cell) -> str:
    return unaccented(folded(normalize("NFKC", shown(cell)))).removesuffix(".")


def is_yes_or_no(cell: Cell) -> bool:
    return _word(cell) in _YES | _NO


def read_yes(cell: Cell) -> bool:
    if not is_yes_or_no(cell):
        raise BadCell("is not yes or no.")
    return _word(cell) in _YES


def is_closed(cell: Cell) -> bool:
    return _word(cell) in _NO | _CLOSED


def read_open(cell: Cell) -> bool:
    if not is_closed(cell) and _word(cell) not in _YES | _OPEN:
        raise BadCell("is not open or closed. Write one of those, or yes or no.")
    return not is_closed(cell)


def is_break(cell: Cell) -> bool:
    return _word(cell) in _BREAKS


def is_held(status: str) -> bool:
    return _word(status) in _HELD


def finished_words(status: str) -> list[str]:
    """Give what in a status usually means that the job is done."""
    return [word for word in _statuses(status) if _word(word) in _FINISHED]


def is_cancelled(status: str) -> bool:
    return _word(status) in _CANCELLED


def has_status(cell: Cell, listed: str | None) -> bool:
    wanted = set(map(_word, listed.split(","))) if listed else set()
    return any(_word(word) in wanted for word in _statuses(shown(cell)))


def _statuses(text: str) -> list[str]:
    """SAP lists all of an order's statuses in one cell, as in `REL CNF TECO`."""
    return [text, *(code for code in re.findall(r"\S+", text) if code.lower() in _SAP_FINISHED and code != text)]
