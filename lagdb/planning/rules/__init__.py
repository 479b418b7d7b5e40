"""The rules beyond jobs on machines with calendars. Each turns records into the solver's primitives.

A rule is a subclass of one of the two kinds in `base`, and is listed here.
"""

from lagdb.planning.rules.base import CenterRule, PlantRule
from lagdb.planning.rules.changeovers import ChangeoversRule
from lagdb.planning.rules.pauses import PausesRule
from lagdb.planning.rules.resources import ResourcesRule
from lagdb.planning.rules.routings import RoutingsRule

CENTER_RULES: tuple[type[CenterRule], ...] = (ChangeoversRule, PausesRule)
PLANT_RULES: tuple[type[PlantRule], ...] = (RoutingsRule, ResourcesRule)
